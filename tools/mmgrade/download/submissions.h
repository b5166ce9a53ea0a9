/* Finds the submissions in a class's download, packed or not. It only reads there. */
#ifndef SUBMISSIONS_H
#define SUBMISSIONS_H

#include "layouts.h"

/* What was sent at one time. */
typedef struct {
    Files files;          /* under the names that the student gave them */
    Words download_names; /* of the same files */
    const char *time;     /* or NULL */
    bool is_late;
} Attempt;

/* One student's or team's row. */
typedef struct {
    char *student; /* unique in the class */
    const char *id;
    char *email;
    const Person *people;
    size_t people_count;
    const char *home;  /* the folder or file that stands for it, in the download */
    Attempt *attempts; /* from the earliest on */
    size_t attempt_count;
    const char *doubt;  /* about whose it is or which attempt is the latest, or NULL */
    const char *chosen; /* the file or attempt that the instructor has named, or NULL */
    bool is_loose;      /* It is one file among those of others, and may be a link to anywhere. */
    Indexes enrolled;   /* its people's places in the roster */
    Words unmatched;    /* a sentence for each of its people who has none */
} Submission;

typedef struct {
    Submission *items; /* by student */
    size_t count;
    const char *layout;
    Files unused; /* They belong to no submission. */
} Submissions;

/* Gives up if there are none. */
Submissions submissions_find(const char *download, const Roster *roster);
/* Adds an attempt that consists of this file of the download. */
void submission_add_file(Submission *submission, const File *file);
/* Takes all that is in the folder for one student's. */
Submissions submissions_of_one(const char *folder, const Roster *roster);

#endif
