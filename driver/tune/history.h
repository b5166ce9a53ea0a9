/* How a score has changed since the last run of the same file under the same rules. */
#ifndef HISTORY_H
#define HISTORY_H

#include "driver/run/measure.h"

typedef struct {
    bool is_known;
    bool is_speed_noise; /* The clock cannot tell the two speeds apart, so that change is 0. */
    double space_points;
    double speed_points;
} Change;

/* Also records this run, in the cache, for the next. */
Change history_compare(const Plan *plan, const Result *result);

#endif
