/* A model of an ideal allocator: best fit, merging at once, realloc in place, and exact growth. */
#ifndef BEST_FIT_H
#define BEST_FIT_H

#include "waste.h"

/* The heap that it needs for blocks of this footprint; NAN if working that out would take long. */
double best_fit_heap(const Trace *trace, Footprint footprint);

#endif
