/* Cuts a failing trace down: drop blocks, drop requests, join blocks, lower sizes, and keep each
 * change after which it still fails the same way. */
#ifndef SHRINK_H
#define SHRINK_H

#include "driver/run/measure.h"

/* The smallest trace found with that much work. The caller frees it. */
Trace shrink_quickly(const Plan *plan, const Result *result, const TraceResult *failed,
                     uint64_t most_work);
/* Writes the smallest trace that it finds for the soonest failure, and says what it did. */
void shrink_to_file(const Plan *plan, const Result *result, const char *path, Words *notes);

#endif
