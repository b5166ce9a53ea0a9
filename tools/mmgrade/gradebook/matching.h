/* Puts each submission's score in its students' rows of a gradebook. In doubt it leaves the row. */
#ifndef MATCHING_H
#define MATCHING_H

#include "ledger.h"
#include "sheets.h"

typedef struct {
    Text file;           /* the gradebook, with the scores in it */
    Text autolab_import; /* for an export from Autolab; else empty */
    size_t filled;
    bool is_scaled;
    Words left_out;    /* each submission and each row that got no score, and why */
    Words replaced;    /* the students whose cells had another score, with both */
    Words kept;        /* likewise, those whose scores were changed by hand */
    Indexes unmatched; /* the submissions of somebody who has no row in the gradebook */
    Indexes contested; /* those that match the same student as another does */
} Filling;

/* Adds what it fills in to the ledger. */
Filling matching_fill(const Gradebook *book, const Course *course, Ledger *ledger);

#endif
