/* Finds the fewest changes, since the last version that passed, whose undoing cures the failure. */
#ifndef UNDO_H
#define UNDO_H

#include "driver/diagnose/blame/suspects.h"

/* Adds the evidence, and sets `story` to a sentence about it, if there is any. Returns whether it
 * is one small change, in the function that was the first suspect already. */
bool undo_accuse(const Plan *plan, const Result *result, const size_t *order, Tally *tally,
                 char **story);

#endif
