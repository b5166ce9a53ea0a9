/* Learns how an allocator's free lists are linked, and where they start. */
#include <stdlib.h>

#include "sample.h"

/* A link may lie up to 32 bytes before or after the payload. An offset may be measured from up to
 * 256 bytes into the heap. Both are counted in steps of 4. */
enum { OFFSETS = 16, NEAREST = -32, SHIFTS = 73, LEAST_SHIFT = -32 };

typedef struct {
    Design *design;
    BlockRow row;
    size_t shifts[2][SHIFTS]; /* for addresses, and for offsets */
    size_t free_blocks;
    size_t written[OFFSETS];  /* free blocks where this word holds a link, or ends a list */
    size_t pointing[OFFSETS]; /* of those, where it leads to another */
    size_t wide[OFFSETS];
    uint32_t least_size[OFFSETS];
    size_t from_heads[MOST_LINKS]; /* first blocks of lists whose link leads on */
    size_t heads;
    size_t ends;  /* forward links that end a list */
    size_t rings; /* lists of several blocks that lead back to their first */
    size_t lines; /* and those that end */
    size_t edges;
    size_t returning_edges;
    size_t linked_to; /* free blocks that something points to */
    size_t root_values[MOST_GLOBALS + 1];
    size_t root_hits[MOST_GLOBALS + 1];
    size_t root_moves[MOST_GLOBALS + 1];
    bool has_list_writer[MOST_GLOBALS + 1];
} LinkVotes;

/* The store that put a whole word here, or NULL. */
static const Event *store_at(const Heap *heap, uint64_t word) {
    size_t writer = heap_writer(heap, word);
    const Event *store = writer != NO_EVENT ? &heap->recording->events[writer] : NULL;
    return store && store->kind == EVENT_STORE && store->address == word && store->size >= 4 ? store
                                                                                             : NULL;
}

static bool could_be_link(const Design *design, const Span *block, uint64_t word) {
    bool is_footer = design->footer != 0 && block->size >= design->least_footed &&
                     word >= design_footer_of(design, block);
    bool is_flag = design->used.mask != 0 && word == block->at - design->used.distance;
    bool is_neighbours = word + design->distance < block->at && design->footer != 0;
    return word != block->at - design->distance && !is_flag && !is_footer && !is_neighbours &&
           word + design->distance < block->at + block->size;
}

static void vote_on_target(LinkVotes *votes, const Heap *heap, uint64_t value, bool is_root) {
    bool is_relative = value < heap->end - heap->base && value > 0;
    uint64_t target = is_relative ? heap->base + value : value;
    if (target - heap->base >= heap->end - heap->base)
        return;
    for (size_t s = 0; s < (is_relative ? SHIFTS : OFFSETS + 1); s++) {
        const Span *block = design_block_at(votes->design, &votes->row,
                                            target + (uint64_t)(LEAST_SHIFT + 4 * (int64_t)s));
        votes->shifts[is_relative][s] +=
            block != NULL && (block->request == 0 || (is_root && !is_relative)) &&
            (is_relative || !is_root || LEAST_SHIFT + 4 * (int64_t)s <= votes->design->distance);
    }
}

static void vote_on_coding(const Heap *heap, void *context) {
    LinkVotes *votes = context;
    const Design *design = votes->design;
    if (!sample_walk(design, heap, &votes->row))
        return;
    for (size_t i = heap->call->first; i < heap->call->end; i++) {
        const Event *store = &heap->recording->events[i];
        if (store->kind != EVENT_STORE || store_at(heap, store->address) != store)
            continue;
        const Span *block = design_block_over(design, &votes->row, store->address + 32);
        if (block == NULL || block->request != 0 || store->address + 32 - block->at >= 4 * OFFSETS)
            block = design_block_over(design, &votes->row, store->address);
        bool is_root =
            block == NULL && (heap_global(heap, store->address) ||
                              store->address < heap->base + design->first - design->distance - 8);
        bool is_link = block && block->request == 0 &&
                       store->address + 32 - block->at < 4 * OFFSETS &&
                       could_be_link(design, block, store->address);
        if (is_link || (is_root && (heap->call->op != OP_INIT || store->value >= heap->base)))
            vote_on_target(votes, heap, store->value, is_root);
    }
}

static bool leads_to_free(const LinkVotes *votes, const Heap *heap, uint64_t link) {
    const Span *target =
        design_block_at(votes->design, &votes->row, design_follow(votes->design, heap, link));
    return target != NULL && target->request == 0;
}

static void vote_on_offsets(const Heap *heap, void *context) {
    LinkVotes *votes = context;
    Design *design = votes->design;
    if (!sample_walk(design, heap, &votes->row))
        return;
    for (const Span *block = votes->row.items; block != votes->row.items + votes->row.count;
         block++) {
        votes->free_blocks += block->request == 0;
        for (size_t o = 0; block->request == 0 && o < OFFSETS; o++) {
            uint64_t word = block->at + (uint64_t)(NEAREST + 4 * (int64_t)o);
            const Event *store = could_be_link(design, block, word) ? store_at(heap, word) : NULL;
            design->links.width = store ? store->size : 4;
            bool points = store != NULL && leads_to_free(votes, heap, word);
            if (store == NULL || (!points && design_follow(design, heap, word) != 0) ||
                (!design->links.is_relative && store->size != heap->recording->pointer_size))
                continue;
            votes->written[o]++;
            votes->pointing[o] += points;
            votes->wide[o] += store->size == 8;
            if (votes->least_size[o] == 0 || block->size < votes->least_size[o])
                votes->least_size[o] = (uint32_t)block->size;
        }
    }
}

static size_t function_of(const Heap *heap, const Event *store) {
    const Recording *recording = heap->recording;
    const MappedFunction *function =
        recording_function(recording, recording_past_accessors(recording, store->site));
    return function ? (size_t)(function - recording->map->functions)
                    : recording->map->function_count;
}

static void vote_on_shape(LinkVotes *votes, const Heap *heap, const Span *head) {
    const Design *design = votes->design;
    const Span *block = head;
    for (size_t length = 1; block != NULL && length <= votes->row.count; length++) {
        uint64_t next = design_follow(design, heap, block->at + (uint64_t)design->links.offsets[0]);
        votes->rings += length > 1 && next == head->at;
        votes->lines += length > 1 && next == 0;
        block = next != head->at ? design_block_at(design, &votes->row, next) : NULL;
    }
}

static void vote_on_roots(LinkVotes *votes, const Heap *heap, bool *is_pointed_to) {
    const Design *design = votes->design;
    const Links *links = &design->links;
    for (uint64_t word = 0; (word = design_next_root(design, heap, word)) != 0;) {
        size_t root = design_root_index(heap, word);
        uint64_t target = design_follow(design, heap, word);
        const Span *block = design_block_at(design, &votes->row, target);
        bool is_fresh = heap_writer(heap, word) >= heap->call->first;
        bool by_list_code =
            store_at(heap, word) != NULL && links->writers[function_of(heap, store_at(heap, word))];
        if (block != NULL)
            is_pointed_to[block - votes->row.items] = true;
        if (target == 0 || !is_fresh || (root == PREFIX && !by_list_code))
            continue;
        votes->root_values[root]++;
        votes->root_hits[root] += block != NULL;
        votes->root_moves[root] += heap->call->op != OP_INIT;
        votes->has_list_writer[root] |= by_list_code && block != NULL && block->request == 0;
        if (block == NULL || block->request != 0 || !by_list_code)
            continue;
        votes->heads++;
        vote_on_shape(votes, heap, block);
        for (size_t i = 0; i < links->count; i++)
            votes->from_heads[i] +=
                leads_to_free(votes, heap, block->at + (uint64_t)links->offsets[i]);
    }
}

static void vote_on_lists(const Heap *heap, void *context) {
    LinkVotes *votes = context;
    const Design *design = votes->design;
    const Links *links = &design->links;
    if (!sample_walk(design, heap, &votes->row))
        return;
    bool *is_pointed_to = must_alloc(votes->row.count, sizeof(bool));
    for (const Span *block = votes->row.items; block != votes->row.items + votes->row.count;
         block++) {
        for (size_t i = 0;
             block->request == 0 && i < links->count && block->size >= links->least_size[i]; i++) {
            uint64_t word = block->at + (uint64_t)links->offsets[i];
            const Span *target =
                design_block_at(design, &votes->row, design_follow(design, heap, word));
            if (store_at(heap, word) != NULL)
                links->writers[function_of(heap, store_at(heap, word))] = true;
            votes->ends += store_at(heap, word) != NULL && design_follow(design, heap, word) == 0;
            if (target == NULL || target->request != 0)
                continue;
            is_pointed_to[target - votes->row.items] = true;
            if (links->count == 2 && smaller_of(block->size, target->size) >=
                                         larger_of(links->least_size[0], links->least_size[1])) {
                votes->edges++;
                votes->returning_edges +=
                    design_follow(design, heap, target->at + (uint64_t)links->offsets[1 - i]) ==
                    block->at;
            }
        }
    }
    vote_on_roots(votes, heap, is_pointed_to);
    for (size_t i = 0; i < votes->row.count; i++)
        votes->linked_to += is_pointed_to[i] && votes->row.items[i].request == 0;
    free(is_pointed_to);
}

static void decide_coding(const LinkVotes *votes, Links *links) {
    size_t best = 0;
    for (size_t relative = 0; relative < 2; relative++) {
        for (size_t s = 0; s < SHIFTS; s++) {
            int32_t shift = LEAST_SHIFT + 4 * (int32_t)s;
            /* Any small number can pass for an offset, so an address counts for more. */
            size_t merit = votes->shifts[relative][s] * (relative ? 2 : 6) +
                           (shift == 0 && votes->shifts[relative][s] > 0);
            if (merit > best) {
                best = merit;
                links->is_relative = relative;
                links->shift = shift;
            }
        }
    }
}

static void decide_offsets(const LinkVotes *votes, Links *links) {
    size_t most = 0;
    size_t most_written = 0;
    for (size_t o = 0; o < OFFSETS; o++) {
        most = (size_t)larger_of(most, votes->pointing[o]);
        most_written = (size_t)larger_of(most_written, votes->written[o]);
    }
    /* A small number may be an offset by chance. An address, or NULL, is no accident. */
    size_t linked_blocks = links->is_relative ? votes->free_blocks : most_written;
    for (size_t o = 0; o < OFFSETS && links->count < MOST_LINKS; o++) {
        if (3 * votes->written[o] <= linked_blocks ||
            (8 * votes->pointing[o] < most &&
             !(o >= 8 && votes->written[o] * 2 > linked_blocks && links->count < 2)))
            continue;
        links->width = 2 * votes->wide[o] > votes->written[o] ? 8 : 4;
        links->least_size[links->count] = (uint32_t)smaller_of(votes->least_size[o], 32);
        links->offsets[links->count++] = NEAREST + 4 * (int32_t)o;
    }
}

void design_learn_links(const Recording *recordings, size_t count, Design *design) {
    Links *links = &design->links;
    LinkVotes *votes = must_alloc(1, sizeof *votes);
    votes->design = design;
    links->writers = must_alloc(recordings->map->function_count + 1, sizeof(bool));
    sample_heaps(recordings, count, SAMPLE_CALLS, vote_on_coding, votes);
    decide_coding(votes, links);
    sample_heaps(recordings, count, SAMPLE_CALLS, vote_on_offsets, votes);
    decide_offsets(votes, links);
    sample_heaps(recordings, count, SAMPLE_CALLS, vote_on_lists, votes);

    links->is_double =
        links->count == 2 && (votes->edges < 4 || 3 * votes->returning_edges > votes->edges);
    links->is_ring = votes->ends == 0 || votes->rings > votes->lines;
    if (links->is_double && (votes->from_heads[1] > votes->from_heads[0] ||
                             links->least_size[1] < links->least_size[0])) {
        Links swapped = *links;
        for (size_t i = 0; i < 2; i++) {
            links->offsets[i] = swapped.offsets[1 - i];
            links->least_size[i] = swapped.least_size[1 - i];
        }
    }
    size_t backward = (size_t)smaller_of(votes->from_heads[0], votes->from_heads[1]);
    links->clears_head = links->is_double && !links->is_ring && 4 * backward < votes->heads;
    bool has_heads = false;
    for (size_t root = 0; root <= PREFIX; root++) {
        bool points = sample_is_usual(votes->root_hits[root], votes->root_values[root]);
        design->is_list_head[root] = points && votes->has_list_writer[root];
        design->is_cursor[root] =
            points && !design->is_list_head[root] && root != PREFIX && votes->root_moves[root] > 0;
        has_heads = has_heads || design->is_list_head[root];
    }
    links->count = has_heads ? links->count : 0;
    links->lists_all = has_heads && sample_is_usual(votes->linked_to, votes->free_blocks);
    free(votes->row.items);
    free(votes);
}
