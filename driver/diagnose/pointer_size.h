/* Finds out whether an allocator fails only because it was written for 32-bit pointers. */
#ifndef POINTER_SIZE_H
#define POINTER_SIZE_H

#include "driver/run/measure.h"

/* Returns a note that says so and how to run it, or NULL. The caller frees it. */
char *pointer_size_note(const Plan *plan, const Result *result, bool is_cured);

#endif
