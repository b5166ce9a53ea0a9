#include "waste.h"

#include <stdlib.h>

/* Beyond these, a gap is taken for a hole even if no blocks were ever closer. */
#define MOST_EXTRA 32
#define MOST_LEAST 48

typedef struct {
    uint64_t offset;
    uint64_t size;
} Stretch;

static void learn(Footprint *footprint, Stretch low, Stretch high) {
    if (low.size == 0 || high.size == 0 || low.offset + low.size > high.offset)
        return;
    footprint->extra = smaller_of(footprint->extra, high.offset - low.offset - low.size);
    footprint->least = smaller_of(footprint->least, high.offset - low.offset);
}

Footprint waste_footprint(const Trace *trace, const Placement *placements, uint32_t count,
                          uint64_t align) {
    Footprint footprint = {UINT64_MAX, UINT64_MAX, align};
    Stretch *in_slot = must_alloc(trace->slot_count, sizeof *in_slot);
    uint32_t previous = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t slot = trace->ops[i].slot;
        in_slot[slot] = (Stretch){placements[i].offset, trace->ops[i].size};
        if (in_slot[slot].size == 0)
            continue;
        learn(&footprint, in_slot[previous], in_slot[slot]);
        learn(&footprint, in_slot[slot], in_slot[previous]);
        previous = slot;
    }
    free(in_slot);
    footprint.extra = footprint.extra <= MOST_EXTRA ? footprint.extra : 0;
    footprint.least = footprint.least <= MOST_LEAST ? footprint.least : align;
    return footprint;
}

uint64_t waste_bytes_for(Footprint footprint, uint64_t size) {
    return size == 0
               ? 0
               : larger_of(rounded_up(size + footprint.extra, footprint.align), footprint.least);
}

static int by_offset(const void *a, const void *b) {
    uint64_t first = ((const Stretch *)a)->offset;
    uint64_t second = ((const Stretch *)b)->offset;
    return (first > second) - (first < second);
}

Waste waste_at_peak(const Trace *trace, const Placement *placements, uint64_t heap_size,
                    uint64_t align) {
    Footprint footprint = waste_footprint(trace, placements, trace->op_count, align);
    Stretch *spans = must_alloc(trace->slot_count, sizeof *spans);
    uint64_t lowest_ever = heap_size;
    for (uint32_t i = 0; i < trace->op_count; i++) {
        lowest_ever = smaller_of(lowest_ever, placements[i].offset);
        if (i <= trace->peak_op)
            spans[trace->ops[i].slot] = (Stretch){placements[i].offset, trace->ops[i].size};
    }
    qsort(spans, trace->slot_count, sizeof *spans, by_offset);

    /* What lies below every block is the allocator's own, unless it is a whole unused chunk. */
    Waste waste = {0};
    uint64_t end = 0;
    uint64_t allowed = lowest_ever <= 1024 ? lowest_ever : footprint.extra;
    for (const Stretch *span = spans; span != spans + trace->slot_count; span++) {
        if (span->size == 0 || span->offset < end)
            continue;
        uint64_t gap = span->offset - end;
        uint64_t overhead =
            gap < allowed + footprint.least ? gap : allowed; /* no room for a block */
        waste.payload += span->size;
        waste.overhead += overhead;
        waste.holes += gap - overhead;
        end = span->offset + span->size;
        allowed = waste_bytes_for(footprint, span->size) - span->size;
    }
    free(spans);
    uint64_t rest = heap_size - smaller_of(end, heap_size);
    waste.overhead += smaller_of(rest, allowed);
    waste.tail = rest - smaller_of(rest, allowed);
    return waste;
}
