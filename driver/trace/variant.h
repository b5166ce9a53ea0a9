/* A trace of the same shape with other sizes and a slightly different order, so that code tuned to
 * the published one gains nothing. The same trace and seed give the same variant everywhere. */
#ifndef VARIANT_H
#define VARIANT_H

#include "trace.h"

typedef enum { VARIANT_SCALED, VARIANT_SAME_PADDING } VariantKind;

/* Requests keep their ids and line numbers. */
Trace variant_of(const Trace *original, VariantKind kind, uint64_t seed, uint64_t heap_limit);

#endif
