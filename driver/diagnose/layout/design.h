/* An allocator's design, as its own calls show it: where sizes and flags live, which words of a
 * free block are links, and which globals point into the heap. Whatever did not show is left out,
 * and is then never held against the allocator. */
#ifndef DESIGN_H
#define DESIGN_H

#include "driver/diagnose/replay/heap.h"

enum { MOST_LINKS = 4, PREFIX = MOST_GLOBALS };

/* One bit of a word near the payload. */
typedef struct {
    uint32_t distance; /* before the payload */
    uint32_t mask;     /* 0 if there is no such bit */
    bool is_inverted;
} Flag;

typedef struct {
    size_t count;
    int32_t offsets[MOST_LINKS];     /* from the payload; the forward link comes first */
    uint32_t least_size[MOST_LINKS]; /* of a block that has this link */
    uint32_t width;
    bool is_relative; /* It holds an offset, not an address. */
    int32_t shift;    /* from what a link says to the payload that it means */
    bool is_double;
    bool is_ring;
    bool has_sentinels; /* A list may end at an address that is in no block. */
    bool lists_all;     /* Every free block is on a list. */
    bool clears_head;   /* The first block of a list has no back link. */
    bool *writers;      /* for each function: does it write links? */
} Links;

typedef struct {
    bool has_header;   /* Without one, nothing else is known. */
    uint32_t distance; /* from the word with the size to the payload */
    uint32_t down;     /* The size is (word >> down) << up. */
    uint32_t up;
    uint32_t extra;  /* bytes of a block that its size leaves out */
    uint64_t first;  /* the offset of the first payload */
    int64_t end_gap; /* from the break to where a payload after the last block would be */
    bool has_epilogue;

    Flag used;
    Flag previous_used;
    Flag previous_smallest;
    uint32_t smallest;
    bool marks_every_free; /* It keeps no freed blocks marked as used, as quick lists do. */
    uint32_t footer;       /* its distance before the next block's size word, or 0 */
    uint32_t least_footed; /* the size of the smallest free block with a footer */
    bool has_used_footers;

    Links links;
    /* For each global, and at PREFIX for the heap's bytes before the first block: */
    bool is_list_head[MOST_GLOBALS + 1];
    bool is_cursor[MOST_GLOBALS + 1]; /* It moves from block to block. */

    unsigned habits; /* a bit for each BreachKind that the allocator lives with */
} Design;

Design design_learn(const Recording *recordings, size_t count);
void design_free(Design *design);

/* ---- Reading a heap by a design ---- */

typedef struct {
    uint64_t at; /* its payload */
    uint64_t size;
    uint64_t request; /* 0 unless it is live */
} Span;

/* The blocks from the first on, for as long as their sizes make sense. */
typedef struct {
    Span *items;
    size_t count;
    size_t capacity;
    uint64_t stop; /* where the payload after the last of them would be */
    size_t live_count;
} BlockRow;

void design_walk(const Design *design, const Heap *heap, BlockRow *row);
/* Does the row hold every live block, and end where it should? */
bool design_is_whole(const Design *design, const Heap *heap, const BlockRow *row);
/* The block whose size word is the last one at or before this address, or NULL. */
const Span *design_block_over(const Design *design, const BlockRow *row, uint64_t address);
const Span *design_block_at(const Design *design, const BlockRow *row, uint64_t payload);

/* Does a link to this address end a list, in a design whose lists end outside of the blocks? */
bool design_is_sentinel(const Design *design, const BlockRow *row, uint64_t target);

uint64_t design_size_in(const Design *design, uint32_t tag);
uint64_t design_size_at(const Design *design, const Heap *heap, uint64_t word);
bool design_flag(Flag flag, const Heap *heap, uint64_t payload);
bool design_is_free(const Design *design, const Heap *heap, const Span *block);
uint64_t design_footer_of(const Design *design, const Span *block);
/* The payload that the link at this address leads to; 0 if it ends a list. */
uint64_t design_follow(const Design *design, const Heap *heap, uint64_t link);
/* The words that could point to blocks: the globals', and those before the first block. Returns the
 * one after `word`, which is 0 at first; and 0 after the last. */
uint64_t design_next_root(const Design *design, const Heap *heap, uint64_t word);
size_t design_root_index(const Heap *heap, uint64_t word);

#endif
