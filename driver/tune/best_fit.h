/* A model of an ideal allocator: best fit, merging at once, realloc in place, and exact growth. */
#ifndef BEST_FIT_H
#define BEST_FIT_H

#include "driver/protocol/exchange.h"
#include "driver/trace/trace.h"

/* The heap that it needs for blocks of these sizes; NAN if working that out would take long. */
double best_fit_heap(const Trace *trace, const Placement *placements);

#endif
