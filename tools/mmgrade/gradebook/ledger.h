/* What earlier runs into an output folder wrote in the gradebook. It tells our own scores from
 * those that somebody has entered on the site since. */
#ifndef LEDGER_H
#define LEDGER_H

#include "gradebook.h"

/* The first three are hashes. */
typedef struct {
    uint64_t column;
    uint64_t export; /* of the scores that the column held when the gradebook came in */
    uint64_t student;
    double score;
} Posting;

typedef struct {
    char *title;     /* of the column that was filled last, or NULL */
    char *decisions; /* the path of the decisions file that was used last, or NULL */
    Posting *postings;
    size_t count;
    /* ledger_begin sets these. */
    Posting now;
    size_t earlier; /* the postings that were made before this export first came in */
    bool is_first;  /* Nothing has been imported since the column was first filled. */
} Ledger;

/* A file that is not there is an empty ledger. */
Ledger ledger_read(const char *path);
void ledger_write(const Ledger *ledger, const char *path);

void ledger_begin(Ledger *ledger, const Gradebook *book);
/* Was this score among the last that we gave the student to import? */
bool ledger_has(const Ledger *ledger, const Gradebook *book, size_t student, double score);
void ledger_add(Ledger *ledger, const Gradebook *book, size_t student, double score);
/* Sites keep two decimals. */
bool ledger_is_same_score(double a, double b);

#endif
