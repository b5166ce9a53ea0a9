/* Why a heap grew when it did, judged from the returned pointers alone. */
#ifndef GROWTH_H
#define GROWTH_H

#include "waste.h"

typedef enum {
    LOSS_OVERHEAD,    /* tags and padding */
    LOSS_PIECES,      /* Enough was free, but every hole was too small. */
    LOSS_UNMERGED,    /* A hole was large enough, but only as several freed blocks together. */
    LOSS_PASSED_OVER, /* One free block was large enough. */
    LOSS_MOVED,       /* A realloc moved a block that had room to grow. */
    LOSS_UNUSED,      /* The top of the heap was never reached. */
    LOSS_COUNT
} Loss;

/* A request that grew the heap, and what was free just then. */
typedef struct {
    uint32_t op;
    uint64_t grown;
    uint64_t needed;
    uint64_t free_bytes;
    uint64_t holes;
    uint64_t largest_hole;
    uint64_t fitting_bytes; /* in the holes that were large enough */
} Growth;

typedef struct {
    uint64_t bytes[LOSS_COUNT];  /* These add up to the heap, less the peak payload. */
    Growth examples[LOSS_COUNT]; /* the latest of each cause */
    double block_overhead;       /* the mean, at the peak */
    double best_fit_util;        /* with the same tags; NAN if that would take too long */
} Losses;

/* `waste` is the same heap's, from waste_at_peak. */
Losses growth_losses(const Trace *trace, const Placement *placements, uint64_t heap_size,
                     uint64_t align, Waste waste);
Loss growth_chief_loss(const Losses *losses);

#endif
