#include "growth.h"

#include <stdlib.h>

#include "best_fit.h"

#define MOST_JUDGED 48 /* growths of one trace, spread evenly over the bytes that it grew by */
#define GRAIN 8

typedef struct {
    uint64_t start;
    uint64_t end;
} Reach;

/* The heap, as far as the trace has got. */
typedef struct {
    const Trace *trace;
    const Placement *placements;
    Footprint footprint;
    Reach *live; /* for each slot; empty if it has no block */
    Reach *sorted;
    unsigned char
        *edges; /* for each grain: did a block begin or end here, that nothing has covered since? */
    uint64_t floor; /* where the lowest block of all begins */
    uint64_t size;
} History;

static int by_start(const void *a, const void *b) {
    uint64_t first = ((const Reach *)a)->start;
    uint64_t second = ((const Reach *)b)->start;
    return (first > second) - (first < second);
}

static bool has_whole_piece(const History *history, Reach hole, uint64_t needed) {
    uint64_t piece = 0;
    for (uint64_t at = hole.start; at < hole.end && piece < needed; at += GRAIN)
        piece = (history->edges[at / GRAIN] ? 0 : piece) + GRAIN;
    return piece >= needed;
}

/* Could the block have stayed where it was, by taking the hole after it or by growing the heap? */
static bool had_room(const History *history, size_t count, Reach old, uint64_t needed) {
    const Reach *found = bsearch(&old, history->sorted, count, sizeof old, by_start);
    return found != NULL &&
           (found + 1 == history->sorted + count || found[1].start - old.start >= needed);
}

/* The growth stands for `span` bytes of the heap. Returns LOSS_COUNT if too little was free for any
 * allocator to do without growing. */
static Loss judge(const History *history, uint64_t span, Growth *growth) {
    const Op *op = &history->trace->ops[growth->op];
    size_t count = 0;
    for (uint32_t slot = 0; slot < history->trace->slot_count; slot++) {
        if (history->live[slot].end != 0)
            history->sorted[count++] = history->live[slot];
    }
    qsort(history->sorted, count, sizeof(Reach), by_start);
    bool has_fit = false;
    /* A block's extent starts at its payload, so the last one reaches past the heap's end by a tag.
     */
    for (size_t i = 0; i <= count; i++) {
        Reach hole = {i > 0 ? history->sorted[i - 1].end : history->floor,
                      i < count ? history->sorted[i].start : history->size};
        if (hole.end < hole.start + history->footprint.least)
            continue;
        growth->holes++;
        growth->free_bytes += hole.end - hole.start;
        growth->largest_hole = larger_of(growth->largest_hole, hole.end - hole.start);
        if (hole.end - hole.start < growth->needed)
            continue;
        growth->fitting_bytes += hole.end - hole.start;
        has_fit = has_fit || has_whole_piece(history, hole, growth->needed);
    }
    Reach old = history->live[op->slot];
    if (old.end != 0 && old.start == history->placements[growth->op].offset)
        return growth->free_bytes >= growth->grown ? LOSS_PIECES : LOSS_COUNT;
    if (old.end != 0 && had_room(history, count, old, growth->needed))
        return LOSS_MOVED;
    /* A stray hole that fits does not explain a growth that it could not have saved. */
    if (growth->fitting_bytes >=
        larger_of(growth->needed, smaller_of(span, growth->free_bytes) / 2))
        return has_fit ? LOSS_PASSED_OVER : LOSS_UNMERGED;
    return growth->free_bytes >= growth->needed ? LOSS_PIECES : LOSS_COUNT;
}

static void apply(History *history, uint32_t op) {
    const Op *request = &history->trace->ops[op];
    uint64_t start = history->placements[op].offset;
    Reach block = {0, 0};
    if (request->size != 0 && start != NO_BLOCK) {
        block = (Reach){start, start + waste_bytes_for(history->footprint, request->size)};
        for (uint64_t at = block.start; at < block.end; at += GRAIN)
            history->edges[at / GRAIN] = at == block.start;
        history->edges[block.end / GRAIN] = 1;
    }
    history->live[request->slot] = block;
    history->size = history->placements[op].heap_size;
}

/* Each cause is weighed by the bytes that the heap grew by because of it. */
static void judge_growths(History *history, uint64_t heap_size, Losses *losses, double *weights) {
    uint64_t judged = 0;
    for (uint32_t op = 0; op < history->trace->op_count; op++) {
        uint64_t size = history->placements[op].heap_size;
        uint64_t needed = waste_bytes_for(history->footprint, history->trace->ops[op].size);
        if (op > 0 && needed != 0 && size > larger_of(history->size, judged) &&
            (size - judged >= heap_size / MOST_JUDGED || size == heap_size)) {
            Growth growth = {.op = op, .grown = size - history->size, .needed = needed};
            Loss loss = judge(history, size - judged, &growth);
            /* A growth cannot have wasted more than lay free, or than the block that it left. */
            uint64_t avoidable = loss == LOSS_MOVED ? needed : growth.free_bytes;
            if (loss != LOSS_COUNT) {
                weights[loss] += (double)smaller_of(size - judged, avoidable);
                losses->examples[loss] = growth;
            }
            judged = size;
        }
        apply(history, op);
    }
}

static uint64_t live_blocks_at_peak(const Trace *trace) {
    bool *is_live = must_alloc(trace->slot_count, sizeof(bool));
    uint64_t count = 0;
    for (const Op *op = trace->ops; op <= trace->ops + trace->peak_op; op++) {
        count = count + (op->size != 0) - is_live[op->slot];
        is_live[op->slot] = op->size != 0;
    }
    free(is_live);
    return larger_of(count, 1);
}

Losses growth_losses(const Trace *trace, const Placement *placements, uint64_t heap_size,
                     uint64_t align, Waste waste) {
    History history = {trace,
                       placements,
                       waste_footprint(trace, placements, trace->op_count, align),
                       must_alloc(trace->slot_count, sizeof(Reach)),
                       must_alloc(trace->slot_count, sizeof(Reach)),
                       must_alloc((size_t)(heap_size / GRAIN + 32 + align), 1),
                       heap_size,
                       0};
    uint64_t reach = 0;
    uint64_t before_last_growth = 0;
    for (uint32_t op = 0; op < trace->op_count; op++) {
        if (placements[op].heap_size < heap_size)
            before_last_growth = placements[op].heap_size;
        if (trace->ops[op].size != 0 && placements[op].offset != NO_BLOCK) {
            history.floor = smaller_of(history.floor, placements[op].offset);
            reach = larger_of(reach, placements[op].offset +
                                         waste_bytes_for(history.footprint, trace->ops[op].size));
        }
    }
    Losses losses = {.best_fit_util =
                         (double)trace->peak_bytes / best_fit_heap(trace, history.footprint)};
    double weights[LOSS_COUNT] = {[LOSS_PIECES] = 1};
    judge_growths(&history, heap_size, &losses, weights);

    uint64_t rest = heap_size - smaller_of(trace->peak_bytes, heap_size);
    rest -= losses.bytes[LOSS_OVERHEAD] = smaller_of(rest, waste.overhead);
    /* What already lay unused before the last growth has some other cause. */
    reach = larger_of(reach, before_last_growth);
    rest -= losses.bytes[LOSS_UNUSED] = smaller_of(rest, heap_size - smaller_of(reach, heap_size));
    double total = weights[LOSS_PIECES] + weights[LOSS_UNMERGED] + weights[LOSS_PASSED_OVER] +
                   weights[LOSS_MOVED];
    losses.bytes[LOSS_PIECES] = rest;
    for (Loss loss = LOSS_UNMERGED; loss <= LOSS_MOVED; loss++)
        losses.bytes[LOSS_PIECES] -= losses.bytes[loss] =
            (uint64_t)((double)rest * weights[loss] / total);
    losses.block_overhead =
        (double)losses.bytes[LOSS_OVERHEAD] / (double)live_blocks_at_peak(trace);
    free(history.live);
    free(history.sorted);
    free(history.edges);
    return losses;
}

Loss growth_chief_loss(const Losses *losses) {
    Loss chief = 0;
    for (Loss loss = 1; loss < LOSS_COUNT; loss++)
        chief = losses->bytes[loss] > losses->bytes[chief] ? loss : chief;
    return chief;
}
