/* What there is to say about a result beyond its score: how to make the allocator better. */
#ifndef TUNE_H
#define TUNE_H

#include "driver/run/measure.h"
#include "waste.h"

typedef struct {
    Waste waste;     /* all 0 unless there are placements for the whole trace */
    TagRecord *tags; /* for the page, where the layout is the textbook's */
    size_t tag_count;
    int64_t last_tagged_op;
} TraceTuning;

typedef struct {
    Words advice; /* about calls that no trace makes */
    TraceTuning *traces;
} Tuning;

Tuning tune(const Plan *plan, const Result *result, bool for_page);

#endif
