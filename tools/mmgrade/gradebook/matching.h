/* Puts each submission's score in its students' rows of a gradebook. In doubt it leaves the row. */
#ifndef MATCHING_H
#define MATCHING_H

#include "gradebook.h"
#include "sheets.h"

typedef struct {
    Text file;           /* the gradebook, with the scores in it */
    Text autolab_import; /* for an export from Autolab; else empty */
    size_t filled;
    size_t replaced; /* of those, the ones that had another score */
    bool is_scaled;
    Words left_out; /* each submission and each row that got no score, and why */
} Filling;

Filling matching_fill(const Gradebook *book, const Course *course);

#endif
