/* Reads a heap by a design. */
#include "design.h"

uint64_t design_size_in(const Design *design, uint32_t tag) {
    return ((uint64_t)tag >> design->down << design->up) + design->extra;
}

uint64_t design_size_at(const Design *design, const Heap *heap, uint64_t word) {
    return design_size_in(design, (uint32_t)heap_read(heap, word, 4));
}

bool design_flag(Flag flag, const Heap *heap, uint64_t payload) {
    return ((heap_read(heap, payload - flag.distance, 4) & flag.mask) != 0) != flag.is_inverted;
}

bool design_is_free(const Design *design, const Heap *heap, const Span *block) {
    return block->request == 0 &&
           !(design->used.mask != 0 && design_flag(design->used, heap, block->at));
}

uint64_t design_footer_of(const Design *design, const Span *block) {
    return block->at + block->size - design->distance - design->footer;
}

void design_walk(const Design *design, const Heap *heap, BlockRow *row) {
    row->count = row->live_count = 0;
    for (row->stop = heap->base + design->first;;) {
        uint64_t word = row->stop - design->distance;
        uint64_t size = design_size_at(design, heap, word);
        bool is_epilogue = size == design->extra && design->extra == 0;
        if (word >= heap->end || heap_owner(heap, word) != OWNER_ALLOCATOR || is_epilogue ||
            size < 8 || size % 4 != 0 || size > heap->end + 32 - word)
            return;
        if (row->count == row->capacity) {
            row->capacity = 2 * row->capacity + 64;
            row->items = must_resize(row->items, row->capacity, sizeof(Span));
        }
        const Payload *payload = heap_payload_at(heap, row->stop);
        row->items[row->count++] = (Span){row->stop, size, payload ? payload->size : 0};
        row->live_count += payload != NULL;
        row->stop += size;
    }
}

bool design_is_whole(const Design *design, const Heap *heap, const BlockRow *row) {
    bool is_empty = row->count == 0 && heap->end <= heap->base + design->first;
    return row->live_count == heap->live_count &&
           (is_empty || (int64_t)(row->stop - heap->end) == design->end_gap);
}

const Span *design_block_over(const Design *design, const BlockRow *row, uint64_t address) {
    size_t low = 0;
    for (size_t high = row->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (row->items[middle].at - design->distance <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && address < row->stop - design->distance ? &row->items[low - 1] : NULL;
}

const Span *design_block_at(const Design *design, const BlockRow *row, uint64_t payload) {
    const Span *block = design_block_over(design, row, payload - design->distance);
    return block != NULL && block->at == payload ? block : NULL;
}

bool design_is_sentinel(const Design *design, const BlockRow *row, uint64_t target) {
    return design->links.has_sentinels && target != 0 &&
           design_block_over(design, row, target - design->distance) == NULL;
}

/* A list may end in NULL or -1, or at a sentinel among the globals or before the first block. */
uint64_t design_follow(const Design *design, const Heap *heap, uint64_t link) {
    const Links *links = &design->links;
    size_t writer = heap_writer(heap, link);
    bool is_root =
        heap_global(heap, link) != NULL || link < heap->base + design->first - design->distance;
    uint64_t width = is_root && writer != NO_EVENT
                         ? smaller_of(heap->recording->events[writer].size, 8)
                         : links->width;
    uint64_t value = heap_read(heap, link, width);
    bool is_address = value - heap->base <= heap->end - heap->base;
    if (value == 0 || heap_global(heap, value) != NULL || heap_global(heap, value + 16) != NULL ||
        value == UINT32_MAX || value == UINT64_MAX)
        return 0;
    uint64_t payload = (links->is_relative && !is_address ? heap->base + value : value) +
                       (uint64_t)(links->is_relative && is_address ? 0 : (int64_t)links->shift);
    payload &= is_address ? ~(uint64_t)7 : UINT64_MAX; /* A link may share its word with flags. */
    return payload - heap->base + 32 < design->first + 32 ? 0 : payload;
}

size_t design_root_index(const Heap *heap, uint64_t word) {
    const Global *global = heap_global(heap, word);
    return global ? (size_t)(global - heap->recording->globals) : PREFIX;
}

uint64_t design_next_root(const Design *design, const Heap *heap, uint64_t word) {
    const Recording *recording = heap->recording;
    /* The first block starts at its size word, or at a link in front of that. */
    uint64_t reach = design->distance;
    for (size_t i = 0; i < design->links.count; i++)
        reach = design->links.offsets[i] < 0 ? larger_of(reach, (uint64_t)-design->links.offsets[i])
                                             : reach;
    for (;;) {
        size_t index = word == 0 ? 0 : design_root_index(heap, word);
        if (word != 0 && (index == PREFIX || word + 4 < recording->globals[index].address +
                                                            recording->globals[index].size))
            word += 4;
        else if ((index += word != 0) < recording->global_count)
            word = recording->globals[index].address;
        else
            word = heap->base;
        if (heap_global(heap, word) == NULL && word - heap->base + reach >= design->first)
            return 0;
        size_t writer = heap_writer(heap, word);
        if (writer != NO_EVENT && recording->events[writer].address == word &&
            recording->events[writer].kind == EVENT_STORE)
            return word;
    }
}
