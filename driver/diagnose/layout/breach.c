#include "breach.h"

#include <inttypes.h>
#include <stdlib.h>

static void note(Breach *breach, uint64_t block, uint64_t word, uint64_t other) {
    if (!breach->is_found)
        *breach = (Breach){true, .block = block, word, other};
}

/* The block at fault is the one that covers a live payload, or else the last one that was reached.
 */
static void check_row(const Design *design, const Heap *heap, const BlockRow *row, Breach *breach) {
    const Span *last = row->count > 0 ? &row->items[row->count - 1] : NULL;
    const Payload *lowest = NULL;
    for (const Payload *p = heap->payloads; row->live_count < heap->live_count &&
                                            p != heap->payloads + heap->recording->trace.slot_count;
         p++) {
        if (p->address != 0 && !design_block_at(design, row, p->address) &&
            (!lowest || p->address < lowest->address))
            lowest = p;
    }
    const Span *cover =
        lowest ? design_block_over(design, row, lowest->address - design->distance) : NULL;
    uint64_t stop = row->stop - design->distance;
    if (cover != NULL)
        note(breach, cover->at, cover->at - design->distance, lowest->address);
    else if (!design_is_whole(design, heap, row) ||
             (design->has_epilogue && last && heap_writer(heap, stop) == NO_EVENT))
        note(breach, last ? last->at : row->stop, stop, 0);
}

static void check_neighbour_bits(const Design *design, const Heap *heap, const Span *block,
                                 Breach *breach) {
    uint64_t next = block->at + block->size;
    if (next - design->distance >= heap->end)
        return;
    bool is_used = !design_is_free(design, heap, block);
    if ((design->previous_used.mask != 0 &&
         design_flag(design->previous_used, heap, next) != is_used) ||
        (design->previous_smallest.mask != 0 && !is_used &&
         design_flag(design->previous_smallest, heap, next) != (block->size <= design->smallest)))
        note(breach, block->at, next - design->distance, block->at - design->distance);
}

static void check_tags(const Design *design, const Heap *heap, const Span *block, Breach *found) {
    uint64_t header = block->at - design->distance;
    uint64_t footer = design_footer_of(design, block);
    uint64_t flag = block->at - design->used.distance;
    bool is_free = design_is_free(design, heap, block);
    uint64_t limit = design->has_used_footers ? footer : header + block->size;
    if (block->request != 0 && block->at + block->request > limit)
        note(&found[BREACH_TOO_SMALL], block->at, header, 0);
    if (design->used.mask != 0 && block->request != 0 &&
        !design_flag(design->used, heap, block->at))
        note(&found[BREACH_LIVE_FREE], block->at, flag, 0);
    if (design->marks_every_free && block->request == 0 && !is_free)
        note(&found[BREACH_LEAK], block->at, flag, 0);
    if (design->footer != 0 &&
        (is_free ? block->size >= design->least_footed : design->has_used_footers)) {
        uint64_t differences = heap_read(heap, footer, 4) ^ heap_read(heap, header, 4);
        if (heap_writer(heap, footer) == NO_EVENT ||
            design_size_at(design, heap, footer) != block->size ||
            (design->has_used_footers && design->used.distance == design->distance &&
             (differences & design->used.mask) != 0))
            note(&found[BREACH_FOOTER], block->at, footer, header);
    }
    check_neighbour_bits(design, heap, block, &found[BREACH_NEIGHBOUR_BIT]);
}

typedef struct {
    const Design *design;
    const Heap *heap;
    const BlockRow *row;
    Breach *found;
    uint64_t *reached_from; /* for each block: the root from which it was reached, or 0 */
    uint64_t root;
    const Span *head;
} ListWalk;

static bool has_link(const ListWalk *walk, const Span *block, size_t link) {
    return block->size >= walk->design->links.least_size[link];
}

static uint64_t link_of(const ListWalk *walk, const Span *block, size_t link) {
    return block->at + (uint64_t)walk->design->links.offsets[link];
}

/* A tree has no forward link, so all of its links are followed. */
static void follow_list(ListWalk *walk, uint64_t link, const Span *from, size_t depth) {
    const Links *links = &walk->design->links;
    for (uint64_t target; (target = design_follow(walk->design, walk->heap, link)) != 0 ||
                          heap_writer(walk->heap, link) == NO_EVENT;) {
        const Span *block = design_block_at(walk->design, walk->row, target);
        if (design_is_sentinel(walk->design, walk->row, target))
            return;
        if (block == NULL || block->request != 0 || heap_writer(walk->heap, link) == NO_EVENT) {
            note(&walk->found[BREACH_STALE_LINK], target, link, from ? from->at : 0);
            return;
        }
        if (links->is_double && from != NULL && has_link(walk, block, 1) &&
            design_follow(walk->design, walk->heap, link_of(walk, block, 1)) != from->at)
            note(&walk->found[BREACH_BACK_LINK], block->at, link_of(walk, block, 1), link);
        uint64_t *reached = &walk->reached_from[block - walk->row->items];
        if (*reached == walk->root && (links->count == 1 || links->is_double) &&
            !(links->is_ring && block == walk->head))
            note(&walk->found[BREACH_CYCLE], block->at, link, 0);
        if (*reached != 0)
            return;
        *reached = walk->root;
        for (size_t i = 1;
             !links->is_double && i < links->count && has_link(walk, block, i) && depth < 200;
             i++) {
            if (heap_writer(walk->heap, link_of(walk, block, i)) != NO_EVENT)
                follow_list(walk, link_of(walk, block, i), block, depth + 1);
        }
        from = block;
        link = link_of(walk, block, 0);
    }
}

static bool is_by_list_code(const Design *design, const Heap *heap, uint64_t word) {
    const Recording *recording = heap->recording;
    const MappedFunction *writer = recording_function(
        recording,
        recording_past_accessors(recording, recording->events[heap_writer(heap, word)].site));
    return writer != NULL && design->links.writers[writer - recording->map->functions];
}

/* Some other root may point into the middle of a list, so only a block that nothing leads to counts
 * as a list's first. */
static void check_head(const ListWalk *walk) {
    const Design *design = walk->design;
    if (walk->head == NULL || walk->head->request != 0 || !design->links.clears_head ||
        !has_link(walk, walk->head, 1))
        return;
    uint64_t back = link_of(walk, walk->head, 1);
    uint64_t target = design_follow(design, walk->heap, back);
    if (target != 0 && design_follow(design, walk->heap,
                                     target + (uint64_t)design->links.offsets[0]) != walk->head->at)
        note(&walk->found[BREACH_BACK_LINK], walk->head->at, back, walk->root);
}

/* Beside its list heads, mm_init may put tags or counts, which only look like wild links. */
static bool is_tag_from_init(const Heap *heap, uint64_t word, uint64_t target) {
    if (target == 0 || target - heap->base <= heap->end - heap->base)
        return false;
    const Call *init = heap->call;
    while (init->op != OP_INIT)
        init--;
    return heap_writer(heap, word) < init->end;
}

bool breach_is_list_head(const Design *design, const Heap *heap, const BlockRow *row,
                         uint64_t word) {
    size_t root = design_root_index(heap, word);
    uint64_t target = design_follow(design, heap, word);
    const Span *head = design_block_at(design, row, target);
    return design->links.count > 0 && design->is_list_head[root] &&
           !is_tag_from_init(heap, word, target) &&
           (root != PREFIX || is_by_list_code(design, heap, word) || (head && head->request == 0));
}

static void check_roots(const Design *design, const Heap *heap, const BlockRow *row,
                        Breach *found) {
    ListWalk walk = {design, heap, row, found, must_alloc(row->count, sizeof(uint64_t)), 0, NULL};
    for (uint64_t word = 0; (word = design_next_root(design, heap, word)) != 0;) {
        size_t root = design_root_index(heap, word);
        uint64_t target = design_follow(design, heap, word);
        if (is_tag_from_init(heap, word, target))
            continue;
        walk.root = word;
        walk.head = design_block_at(design, row, target);
        if (design->is_cursor[root] && walk.head == NULL &&
            design_block_over(design, row, target) != NULL)
            note(&found[BREACH_CURSOR], target, word, 0);
        if (breach_is_list_head(design, heap, row, word)) {
            follow_list(&walk, word, NULL, 0);
            check_head(&walk);
        }
    }
    for (size_t i = 0; design->links.lists_all && i < row->count; i++) {
        const Span *block = &row->items[i];
        if (walk.reached_from[i] == 0 && design_is_free(design, heap, block) &&
            has_link(&walk, block, 0))
            note(&found[BREACH_UNLISTED], block->at, block->at - design->distance, 0);
    }
    free(walk.reached_from);
}

void breach_check(const Design *design, const Heap *heap, const BlockRow *row,
                  Breach found[BREACH_KIND_COUNT]) {
    for (size_t kind = 0; kind < BREACH_KIND_COUNT; kind++)
        found[kind] = (Breach){0};
    check_row(design, heap, row, &found[BREACH_ROW]);
    for (size_t i = 0; i < row->count; i++)
        check_tags(design, heap, &row->items[i], found);
    if (!found[BREACH_ROW].is_found)
        check_roots(design, heap, row, found);
    bool is_row_broken = found[BREACH_ROW].is_found;
    for (size_t kind = 0; kind < BREACH_KIND_COUNT; kind++) {
        if ((is_row_broken && kind >= BREACH_LIVE_FREE) || (design->habits >> kind & 1))
            found[kind].is_found = false;
    }
}

static char *row_words(const Design *design, const Heap *heap, const BlockRow *row, Breach breach) {
    Name block = heap_name(heap, breach.block);
    Name word = heap_name(heap, breach.word);
    uint64_t size = design_size_at(design, heap, breach.block - design->distance);
    if (breach.other != 0)
        return string_printf("the header of the block at %s says %" PRIu64
                             " bytes, which covers the live block at %s.",
                             block.text, size, heap_name(heap, breach.other).text);
    Text text = {0};
    if (row->count > 0)
        text_printf(&text,
                    "the block at %s has a size of %" PRIu64 ", so the next header is at %s. ",
                    block.text, size, word.text);
    else
        text_printf(&text, "the first header is at %s. ", word.text);
    if (heap_writer(heap, breach.word) == NO_EVENT)
        text_add(&text, "No header was written there");
    else
        text_printf(&text, "That one says %" PRIu64 " bytes",
                    design_size_at(design, heap, breach.word));
    text_printf(&text, ", and the heap ends at %s.", heap_name(heap, heap->end).text);
    return text_take(&text);
}

static char *stale_link_words(const Design *design, const Heap *heap, const BlockRow *row,
                              Breach breach) {
    const Span *block = design_block_over(design, row, breach.block - design->distance);
    char *link = breach.other ? string_printf("the link at %s, in a block on your free list,",
                                              heap_name(heap, breach.word).text)
                              : string_printf("the start of your free list, %s%s,",
                                              heap_global(heap, breach.word) ? "" : "at ",
                                              heap_name(heap, breach.word).text);
    Name target = heap_name(heap, breach.block);
    char *words =
        heap_writer(heap, breach.word) == NO_EVENT ? string_printf("%s has not been written.", link)
        : block == NULL
            ? string_printf("%s points to %s, where there is no block.", link, target.text)
        : block->at == breach.block
            ? string_printf(
                  "the block at %s was handed out, but is still on your list: %s points to it.",
                  target.text, link)
        : breach.was_block
            ? string_printf("the block at %s was merged into the one at %s, but is still on your "
                            "list: %s points to it.",
                            target.text, heap_name(heap, block->at).text, link)
            : string_printf("%s points to %s, which is inside another block.", link, target.text);
    free(link);
    return words;
}

char *breach_words(const Design *design, const Heap *heap, const BlockRow *row, BreachKind kind,
                   Breach breach) {
    Name block = heap_name(heap, breach.block);
    Name word = heap_name(heap, breach.word);
    const Span *span = design_block_at(design, row, breach.block);
    uint64_t size = span ? span->size : 0;
    switch (kind) {
    case BREACH_ROW:
        return row_words(design, heap, row, breach);
    case BREACH_TOO_SMALL:
        return string_printf("the block at %s is %" PRIu64
                             " bytes with its tags, too small for its payload of %" PRIu64 ".",
                             block.text, size, span ? span->request : 0);
    case BREACH_LIVE_FREE:
        return string_printf("the block at %s is in use, but is marked free.", block.text);
    case BREACH_LEAK:
        return string_printf("the block at %s is marked as used, but the program does not hold it.",
                             block.text);
    case BREACH_FOOTER:
        if (heap_writer(heap, breach.word) == NO_EVENT)
            return string_printf("the block at %s, of %" PRIu64 " bytes, has no footer at %s.",
                                 block.text, size, word.text);
        return string_printf("the block at %s has the header 0x%" PRIx64
                             ", but its footer, at %s, is 0x%" PRIx64 ".",
                             block.text, heap_read(heap, breach.other, 4), word.text,
                             heap_read(heap, breach.word, 4));
    case BREACH_NEIGHBOUR_BIT:
        return string_printf(
            "the header at %s, 0x%" PRIx64
            ", has a wrong bit about the block before it, which is %s and has %" PRIu64 " bytes.",
            word.text, heap_read(heap, breach.word, 4),
            span && design_is_free(design, heap, span) ? "free" : "in use", size);
    case BREACH_STALE_LINK:
        return stale_link_words(design, heap, row, breach);
    case BREACH_CYCLE:
        return string_printf("your free list runs in a circle: the link at %s leads back to %s.",
                             word.text, block.text);
    case BREACH_BACK_LINK:
        return string_printf(
            "%s leads to the free block at %s, whose own link, at %s, does not lead back.",
            heap_name(heap, breach.other).text, block.text, word.text);
    case BREACH_UNLISTED:
        return string_printf("the block at %s, of %" PRIu64
                             " bytes, is free, but on none of your lists.",
                             block.text, size);
    default:
        return string_printf("%s points to %s, which is now inside another block.", word.text,
                             block.text);
    }
}
