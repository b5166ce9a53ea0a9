/* Each part of a design is put to the vote, over the heaps that the first calls leave. */
#include "design.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sample.h"

enum { DISTANCES = HEADER_DISTANCES, EARLY_CALLS = 12, FARTHEST_FIRST = 4096 };

/* ---- The header: a word before each payload that is about as large as the request ---- */

typedef struct {
    size_t grants;
    size_t
        bare[DISTANCES]; /* words that hold the request itself, which says nothing of the block */
    size_t points[DISTANCES][COUNT_OF(size_codings)];
} HeaderVotes;

static void vote_on_header(const Heap *heap, void *context) {
    HeaderVotes *votes = context;
    const Payload *payload = heap_payload_at(heap, heap->call->granted);
    votes->grants += payload != NULL;
    for (uint32_t d = 0; payload != NULL && d < DISTANCES; d++) {
        uint64_t word = payload->address - 4 * (d + 1);
        votes->bare[d] += heap_read(heap, word, 4) == payload->size;
        for (size_t c = 0; c < COUNT_OF(size_codings) && heap_owner(heap, word) == OWNER_ALLOCATOR;
             c++) {
            uint64_t size = heap_read(heap, word, 4) >> size_codings[c][0] << size_codings[c][1];
            if (size > 0 && size + 8 >= payload->size && size <= heap->end - heap->base)
                votes->points[d][c] += size <= payload->size + 80 ? 2 : 1;
        }
    }
}

/* ---- The row: where it starts, what a size leaves out, and where it ends ---- */

/* The two usual ways to end a row: a header of size 0, or a small block that is marked as used. */
typedef enum { ENDING_OTHER, ENDING_EPILOGUE, ENDING_USED_BLOCK } Ending;

typedef struct {
    Design design;
    BlockRow row;
    size_t whole;    /* heaps that this reading accounts for */
    size_t gaps[17]; /* how often it ended 32, 28, ... bytes before the break, up to 32 after it */
    size_t epilogues;
    Ending after_init;
    int64_t gap_after_init;
} RowVotes;

/* The low half of an address, as in a list's sentinel, could pass for a size. */
static bool holds_address(const Heap *heap, uint64_t word) {
    return heap->recording->events[heap_writer(heap, word)].value - heap->base <=
           heap->end - heap->base;
}

static bool leads_to(const Design *design, const Heap *heap, uint64_t from, uint64_t to) {
    while (from < to && heap_owner(heap, from - design->distance) == OWNER_ALLOCATOR &&
           !holds_address(heap, from - design->distance) &&
           design_size_at(design, heap, from - design->distance) >= 8)
        from += design_size_at(design, heap, from - design->distance);
    return from == to;
}

/* A block that is marked as used before the first grant is a prologue, not part of the row. */
static uint64_t first_payload(const Design *design, const Heap *heap, uint64_t granted) {
    uint64_t first = heap->base + design->distance + (granted - design->distance) % 4;
    while (first < heap->base + FARTHEST_FIRST && !leads_to(design, heap, first, granted))
        first += 4;
    if (first >= heap->base + FARTHEST_FIRST)
        return granted - heap->base;
    while (first < granted && (heap_read(heap, first - design->distance, 4) & 1) != 0 &&
           design->down != 0)
        first += design_size_at(design, heap, first - design->distance);
    return first - heap->base;
}

static Ending ending_of(const Design *design, const Heap *heap, const BlockRow *row) {
    uint64_t word = row->stop - design->distance;
    if (row->count == 0 || design->down == 0)
        return ENDING_OTHER;
    if (row->stop == heap->end && heap_owner(heap, word) == OWNER_ALLOCATOR &&
        heap_read(heap, word, 4) < 8)
        return ENDING_EPILOGUE;
    const Span *last = &row->items[row->count - 1];
    bool is_marker = last->size <= 32 && (heap_read(heap, last->at - design->distance, 4) & 1) != 0;
    return word == heap->end && is_marker ? ENDING_USED_BLOCK : ENDING_OTHER;
}

static void vote_on_rows(const Heap *heap, void *context) {
    for (RowVotes *votes = context; votes->design.has_header; votes++) {
        Design *design = &votes->design;
        if (heap->live_count == 1 && heap->call->granted != 0 && heap->call->op <= 1) {
            uint64_t first = first_payload(design, heap, heap->call->granted);
            design->first = design->first == 0 ? first : smaller_of(design->first, first);
        }
        if (design->first == 0 || (heap->live_count == 0 && heap->call->op != OP_INIT))
            continue;
        design_walk(design, heap, &votes->row);
        if (heap->call->op == OP_INIT) {
            votes->after_init = ending_of(design, heap, &votes->row);
            votes->gap_after_init = (int64_t)(votes->row.stop - heap->end);
            continue;
        }
        uint64_t gap = votes->row.stop - heap->end + 32;
        if (votes->row.live_count == heap->live_count && gap <= 64) {
            uint64_t word = votes->row.stop - design->distance;
            votes->whole++;
            votes->gaps[gap / 4]++;
            votes->epilogues +=
                heap_owner(heap, word) == OWNER_ALLOCATOR && heap_read(heap, word, 4) < 16;
        }
    }
}

static size_t largest_at(const size_t *counts, size_t count) {
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        best = counts[i] > counts[best] ? i : best;
    return best;
}

static Design learn_row(const Recording *recordings, size_t count) {
    HeaderVotes header = {0};
    sample_heaps(recordings, count, SAMPLE_CALLS / 4, vote_on_header, &header);
    size_t best = largest_at(header.points[0], DISTANCES * COUNT_OF(size_codings));
    size_t d = best / COUNT_OF(size_codings);
    size_t most = header.points[d][best % COUNT_OF(size_codings)];
    if (header.grants == 0 || most < header.grants || header.bare[d] == header.grants)
        return (Design){0};

    RowVotes *rows = must_alloc(COUNT_OF(size_codings) * COUNT_OF(size_extras) + 1, sizeof *rows);
    size_t row_count = 0;
    for (size_t c = 0; c < COUNT_OF(size_codings); c++) {
        for (size_t e = 0; 4 * header.points[d][c] >= 3 * most && e < COUNT_OF(size_extras); e++)
            rows[row_count++].design = (Design){true, 4 * ((uint32_t)d + 1), size_codings[c][0],
                                                size_codings[c][1], .extra = size_extras[e]};
    }
    sample_heaps(recordings, count, EARLY_CALLS, vote_on_rows, rows);
    const RowVotes *winner = rows;
    for (RowVotes *votes = rows; votes != rows + row_count; votes++) {
        winner = votes->whole > winner->whole ? votes : winner;
        free(votes->row.items);
    }
    Design design = winner->design;
    design.end_gap =
        winner->whole > 0 ? 4 * (int64_t)largest_at(winner->gaps, COUNT_OF(winner->gaps)) - 32 : 0;
    design.has_epilogue = winner->whole > 0 && sample_is_usual(winner->epilogues, winner->whole);
    /* A bug in mm_malloc may spoil every heap that votes, but not the one that mm_init left. */
    if (winner->after_init != ENDING_OTHER) {
        design.end_gap = winner->gap_after_init;
        design.has_epilogue = winner->after_init == ENDING_EPILOGUE;
    }
    /* A row that never adds up is believed only if its sizes are coded as most are. */
    design.has_header =
        design.first != 0 && (winner->whole > 0 || (design.down == 3 && design.distance <= 8));
    free(rows);
    return design;
}

/* ---- Flags and footers ---- */

enum { BITS = 8, FOOTERS = 4 };

typedef struct {
    const Design *design;
    BlockRow row;
    size_t blocks[2];               /* that are not live, and that are */
    size_t set[2][DISTANCES][BITS]; /* of each, those with this bit set */
    bool is_link[DISTANCES];        /* A free block has held an address in this word. */
    size_t footers[2][FOOTERS];
    uint32_t least_footed[FOOTERS];
    size_t followers[2][2]; /* by whether the block before is live, and is the smallest */
    size_t follower_set[2][2][BITS];
    bool has_marked_epilogue;
    uint32_t first_flags; /* the low bits that the first block has had */
} TagVotes;

static void vote_on_block(TagVotes *votes, const Heap *heap, const Span *block) {
    const Design *design = votes->design;
    bool is_live = block->request != 0;
    uint64_t header = heap_read(heap, block->at - design->distance, 4);
    votes->blocks[is_live]++;
    for (size_t d = 0; d < DISTANCES; d++) {
        uint64_t at = block->at - 4 * (d + 1);
        uint64_t word = heap_read(heap, at, 4);
        votes->is_link[d] |=
            !is_live && heap_writer(heap, at) != NO_EVENT && holds_address(heap, at);
        for (size_t bit = 0; bit < BITS; bit++)
            votes->set[is_live][d][bit] += word >> bit & 1;
    }
    for (size_t f = 0; f < FOOTERS; f++) {
        uint64_t word = block->at + block->size - design->distance - 4 * (f + 1);
        if (word < block->at || heap_owner(heap, word) != OWNER_ALLOCATOR ||
            design_size_at(design, heap, word) != block->size)
            continue;
        votes->footers[is_live][f]++;
        if (!is_live && (votes->least_footed[f] == 0 || block->size < votes->least_footed[f]))
            votes->least_footed[f] = (uint32_t)block->size;
    }
    if (block == votes->row.items) {
        votes->first_flags |= (uint32_t)header & ((1U << design->down) - 1);
        return;
    }
    bool follows_live = block[-1].request != 0;
    bool follows_smallest = block[-1].size <= 16;
    votes->followers[follows_live][follows_smallest]++;
    for (size_t bit = 0; bit < BITS; bit++)
        votes->follower_set[follows_live][follows_smallest][bit] += header >> bit & 1;
}

static void vote_on_tags(const Heap *heap, void *context) {
    TagVotes *votes = context;
    if (!sample_walk(votes->design, heap, &votes->row))
        return;
    if (votes->design->has_epilogue)
        votes->has_marked_epilogue =
            heap_read(heap, votes->row.stop - votes->design->distance, 4) & 1;
    /* Only the blocks that this call wrote vote, or those that stay put would outvote the rest. */
    for (const Span *block = votes->row.items; block != votes->row.items + votes->row.count;
         block++) {
        if (sample_is_fresh(votes->design, heap, block) ||
            (block > votes->row.items && sample_is_fresh(votes->design, heap, block - 1)))
            vote_on_block(votes, heap, block);
    }
}

static double share_of(size_t part, size_t whole) {
    return whole > 0 ? (double)part / (double)whole : 0;
}

/* The votes are shares of the blocks. A slip spoils some, so no bar asks for all or none. */
#define RARELY 0.1
#define SELDOM 0.3
#define CLEAR_LEAD 0.5 /* of one kind of block over the other */
#define NEARLY_ALWAYS 0.9

static void decide_used_flag(const TagVotes *votes, Design *design) {
    double best = 0;
    for (size_t d = 0; d < DISTANCES; d++) {
        for (size_t bit = 0; bit < BITS; bit++) {
            bool is_header = 4 * (d + 1) == design->distance;
            double live = share_of(votes->set[1][d][bit], votes->blocks[1]);
            double other = share_of(votes->set[0][d][bit], votes->blocks[0]);
            /* The header's lowest bit is the usual place, so it needs far less of a lead. */
            bool is_usual = is_header && bit == 0;
            double merit = fabs(live - other) - (is_usual ? RARELY : NEARLY_ALWAYS);
            /* A slip may leave nearly every live block unmarked. Then the epilogue shows which bit
             * means "allocated". */
            if (is_usual && other < RARELY && live >= other &&
                (live > 0 || votes->has_marked_epilogue))
                merit = fmax(merit, DBL_MIN);
            if (merit > best && (is_header ? bit < design->down : !votes->is_link[d]) &&
                (votes->blocks[0] > 0 || (is_header && bit == 0))) {
                best = merit;
                design->used = (Flag){4 * ((uint32_t)d + 1), 1U << bit, live < other};
                design->marks_every_free = (live < other ? 1 - other : other) < SELDOM;
            }
        }
    }
}

/* A bit about the block before is believed if it is right in one of its two states, and the other
 * state occurs. A bug may well spoil every case of one. */
static Flag flag_for(const Design *design, size_t set_if[2][BITS], const size_t cases[2],
                     uint32_t taken) {
    for (uint32_t bit = 0; bit < design->down && cases[1] > 0; bit++) {
        double if_so = share_of(set_if[1][bit], cases[1]);
        double if_not = share_of(set_if[0][bit], cases[0]);
        if (!(taken >> bit & 1) &&
            (if_so - if_not > CLEAR_LEAD || (if_so > NEARLY_ALWAYS && cases[0] < 4) ||
             (if_so > RARELY && if_not == 0 && cases[0] >= 4)))
            return (Flag){design->distance, 1U << bit, false};
        if (!(taken >> bit & 1) && if_not - if_so > CLEAR_LEAD)
            return (Flag){design->distance, 1U << bit, true};
    }
    return (Flag){0};
}

static void decide_neighbour_flags(const TagVotes *votes, Design *design) {
    size_t by_live[2][BITS];
    size_t by_size[2][BITS];
    size_t live_cases[2];
    size_t size_cases[2];
    for (size_t is = 0; is < 2; is++) {
        live_cases[is] = votes->followers[is][0] + votes->followers[is][1];
        size_cases[is] = votes->followers[0][is] + votes->followers[1][is];
        for (size_t bit = 0; bit < BITS; bit++) {
            by_live[is][bit] = votes->follower_set[is][0][bit] + votes->follower_set[is][1][bit];
            by_size[is][bit] = votes->follower_set[0][is][bit] + votes->follower_set[1][is][bit];
        }
    }
    if (design->used.mask == 0 || !design->marks_every_free)
        return;
    design->previous_used = flag_for(design, by_live, live_cases, design->used.mask);
    design->previous_smallest =
        flag_for(design, by_size, size_cases, design->used.mask | design->previous_used.mask);
    design->smallest = 16;
}

static void decide_footers(const TagVotes *votes, Design *design) {
    size_t both[FOOTERS];
    for (size_t f = 0; f < FOOTERS; f++)
        both[f] = votes->footers[0][f] + votes->footers[1][f];
    size_t f = largest_at(both, FOOTERS);
    bool writes_all = sample_is_usual(votes->footers[1][f], votes->blocks[1]);
    /* With a bit for the block before, a used block's footer is never read. Some write one still,
     * and let the payload cover it. */
    design->has_used_footers = writes_all && design->previous_used.mask == 0;
    if (design->has_used_footers)
        design->previous_smallest = (Flag){0};
    if (writes_all || 3 * votes->footers[0][f] > votes->blocks[0]) {
        design->footer = 4 * ((uint32_t)f + 1);
        design->least_footed =
            design->has_used_footers ? 0 : (uint32_t)smaller_of(votes->least_footed[f], 32);
    }
}

static void learn_tags(const Recording *recordings, size_t count, Design *design) {
    TagVotes votes = {.design = design};
    sample_heaps(recordings, count, SAMPLE_CALLS, vote_on_tags, &votes);
    free(votes.row.items);
    decide_used_flag(&votes, design);

    decide_neighbour_flags(&votes, design);
    decide_footers(&votes, design);
    /* Where only free blocks have footers, there must be a bit for the block before, even if a slip
     * has spoilt it everywhere. The first block follows the prologue, so it shows which bit. */
    uint32_t spare = votes.first_flags & ~design->used.mask;
    if (design->footer != 0 && !design->has_used_footers && design->marks_every_free &&
        design->previous_used.mask == 0 && spare != 0 && (spare & (spare - 1)) == 0)
        design->previous_used = (Flag){design->distance, spare, false};
}

Design design_learn(const Recording *recordings, size_t count) {
    Design design = recordings->maps_pages ? (Design){0} : learn_row(recordings, count);
    if (design.has_header) {
        learn_tags(recordings, count, &design);
        design_learn_links(recordings, count, &design);
        design_learn_habits(recordings, count, &design);
    }
    return design;
}

void design_free(Design *design) {
    free(design->links.writers);
}
