/* Who is in the class, and which of them a name or an id means. */
#ifndef ROSTER_H
#define ROSTER_H

#include "driver/base/text.h"

/* The ways to tell a student. Two of different kinds never match, even if they read the same. */
typedef enum {
    KEY_CANVAS,      /* Canvas's own number for the user */
    KEY_PARTICIPANT, /* Moodle's, for this assignment */
    KEY_REPOSITORY,
    KEY_NUMBER, /* the school's */
    KEY_USERNAME,
    KEY_EMAIL,
    KEY_NAME,
    KEY_COUNT
} KeyKind;

typedef struct {
    char *keys[KEY_COUNT]; /* NULL where it is not known */
} Person;

/* It holds every name in its plain spelling. Without a gradebook it is empty. */
typedef struct {
    Person *people;
    Words groups;      /* Moodle's, or "" */
    Words identifiers; /* such as "participant 201" */
    size_t count;
} Roster;

/* Places in a list, each at most once. */
typedef struct {
    size_t *items;
    size_t count;
} Indexes;

typedef struct {
    Indexes people;    /* one person, or the members of a group */
    bool is_ambiguous; /* Then any of them could be meant. */
} Match;

void indexes_add(Indexes *indexes, size_t index);
bool indexes_contain(const Indexes *indexes, size_t index);

void roster_add(Roster *roster, const Person *person, const char *group, const char *identifier);
/* Goes by the ids, and failing those by the name. The caller frees the list. */
Match roster_find(const Roster *roster, const Person *person);
/* The same for a word that a person typed, which may be a key of any kind. */
Match roster_find_any(const Roster *roster, const char *word);
/* There is no telling what kind of name a folder has, so it may match as any that people use. */
Person person_of_folder(char *name);

#endif
