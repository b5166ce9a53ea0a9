/* Where a heap's bytes went, worked out from the returned pointers alone. */
#ifndef WASTE_H
#define WASTE_H

#include "driver/protocol/exchange.h"
#include "driver/trace/trace.h"

/* What a block seems to take: its payload and `extra`, aligned, and at least `least`. */
typedef struct {
    uint64_t extra;
    uint64_t least;
    uint64_t align;
} Footprint;

/* The four parts add up to the heap's final size. */
typedef struct {
    uint64_t payload;
    uint64_t overhead; /* tags, padding, and the allocator's own records at the heap's start */
    uint64_t holes;    /* between live blocks */
    uint64_t tail;     /* after the last live block, with any growth after the peak */
} Waste;

/* Learns it from the closest that the allocator ever put two blocks. */
Footprint waste_footprint(const Trace *trace, const Placement *placements, uint32_t count,
                          uint64_t align);
uint64_t waste_bytes_for(Footprint footprint, uint64_t size);
Waste waste_at_peak(const Trace *trace, const Placement *placements, uint64_t heap_size,
                    uint64_t align);

#endif
