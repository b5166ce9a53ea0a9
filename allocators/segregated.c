/*
 * An allocator with segregated free lists. It adds four ideas to explicit.c.
 *
 * 1. Size classes. There is a free list for each power of two, so a search never meets a block that
 *    is much too small.
 *
 * 2. A better fit. A search takes the smallest of the first few blocks that fit.
 *
 * 3. No footer on allocated blocks. Only a free neighbour's size is ever needed, so one bit in each
 *    header says whether the block before is free, and so has a footer.
 *
 *      allocated  | header | payload ...                                 |
 *      free       | header | next | previous | unused ...       | footer |
 *                          ^ a Block * points here
 *
 *    The links are offsets into the heap. They take 4 bytes each, so a block can be as small as 16.
 *
 * 4. Realloc in place. A block grows into a free neighbour, or with the heap, before it moves.
 *
 * Block is never defined, so only the accessors below know where anything is.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "config.h"
#include "memlib.h"
#include "mm.h"

typedef struct Block Block;
typedef uint32_t Tag;    /* a block's size, with the two flags in its lowest bits */
typedef uint32_t Offset; /* of a block, from the heap's start; 0 stands for none */

typedef struct {
    Offset next;
    Offset previous;
} Links;

#define ALIGN_UP(size) (((size) + MM_ALIGNMENT - 1) / MM_ALIGNMENT * MM_ALIGNMENT)
#define ALLOCATED 1U
#define FOLLOWS_FREE 2U
#define OVERHEAD sizeof(Tag) /* of an allocated block */
#define MIN_BLOCK 16
#define MAX_BLOCK 0x7ffff000U
#define FIRST_BLOCK ALIGN_UP(sizeof(Tag)) /* past padding and its own header */
#define CHUNK 512                         /* The heap grows by at least this many bytes. */
#define CLASS_COUNT 20
#define CANDIDATES 12 /* A search stops once it has seen this many blocks that fit. */

static char *heap;
static Offset lists[CLASS_COUNT];

/* ---- Accessors ---- */

static inline Block *block_at(void *base, size_t offset) {
    return (Block *)((char *)base + offset);
}

static inline Offset offset_of(const Block *block) {
    return (Offset)((const char *)block - heap);
}

static inline Tag *header_of(Block *block) {
    return (Tag *)block - 1;
}

static inline Links *links_at(Offset offset) {
    return (Links *)block_at(heap, offset);
}

static inline size_t size_of(Block *block) {
    return *header_of(block) & ~(ALLOCATED | FOLLOWS_FREE);
}

static inline bool is_free(Block *block) {
    return (*header_of(block) & ALLOCATED) == 0;
}

static inline bool follows_free(Block *block) {
    return (*header_of(block) & FOLLOWS_FREE) != 0;
}

static inline Block *block_after(Block *block) {
    return block_at(block, size_of(block));
}

/* Only a free block has the footer that this reads. */
static inline Block *free_block_before(Block *block) {
    return (Block *)((char *)block - header_of(block)[-1]);
}

/* The epilogue is an allocated block of size 0, whose header is the heap's last word. */
static inline Block *epilogue(void) {
    return block_at(heap, mem_heapsize());
}

static void mark_allocated(Block *block, size_t size) {
    *header_of(block) = (Tag)size | ALLOCATED | (*header_of(block) & FOLLOWS_FREE);
    *header_of(block_at(block, size)) &= ~FOLLOWS_FREE;
}

/* Free neighbours are always merged, so a free block never follows another. */
static void mark_free(Block *block, size_t size) {
    Tag *next_header = header_of(block_at(block, size));
    *header_of(block) = next_header[-1] = (Tag)size;
    *next_header |= FOLLOWS_FREE;
}

/* ---- The free lists ---- */

/* Class 0 has the sizes below 32, class 1 those below 64, and so on. The last has all the rest. */
static size_t class_of(size_t size) {
    size_t index = 0;
    for (size /= 2 * MIN_BLOCK; size != 0 && index + 1 < CLASS_COUNT; size /= 2)
        index++;
    return index;
}

static void list_insert(Block *block) {
    Offset *list = &lists[class_of(size_of(block))];
    *links_at(offset_of(block)) = (Links){*list, 0};
    if (*list != 0)
        links_at(*list)->previous = offset_of(block);
    *list = offset_of(block);
}

static void list_remove(Block *block) {
    Links links = *links_at(offset_of(block));
    if (links.previous != 0)
        links_at(links.previous)->next = links.next;
    else
        lists[class_of(size_of(block))] = links.next;
    if (links.next != 0)
        links_at(links.next)->previous = links.previous;
}

/* Returns a free block of at least this size, or NULL. */
static Block *find_fit(size_t size) {
    Block *best = NULL;
    size_t seen = 0;
    for (size_t index = class_of(size); index < CLASS_COUNT && best == NULL; index++) {
        for (Offset at = lists[index]; at != 0; at = links_at(at)->next) {
            Block *block = block_at(heap, at);
            if (size_of(block) < size)
                continue;
            if (best == NULL || size_of(block) < size_of(best))
                best = block;
            if (size_of(best) == size || ++seen == CANDIDATES)
                return best;
        }
    }
    return best;
}

/* ---- Merging, splitting and growing ---- */

/* Frees a block that is on no list. Returns the free block that it becomes part of. */
static Block *release(Block *block) {
    size_t size = size_of(block);
    Block *after = block_after(block);
    if (is_free(after)) {
        list_remove(after);
        size += size_of(after);
    }
    if (follows_free(block)) {
        block = free_block_before(block);
        list_remove(block);
        size += size_of(block);
    }
    mark_free(block, size);
    list_insert(block);
    return block;
}

/* Allocates `size` of the `room` bytes at a block that is on no list, and frees the rest. */
static void place(Block *block, size_t size, size_t room) {
    if (room - size < MIN_BLOCK) {
        mark_allocated(block, room);
        return;
    }
    Block *rest = block_at(block, size);
    *header_of(rest) = (Tag)(room - size);
    mark_allocated(block, size);
    release(rest);
}

/* Grows the heap until it ends in a free block of at least this size. Returns that, or NULL. */
static Block *extend_heap(size_t size) {
    Block *end = epilogue();
    size_t lacking = size - (follows_free(end) ? size_of(free_block_before(end)) : 0);
    size_t growth = lacking > CHUNK ? lacking : CHUNK;
    if (mem_heapsize() + growth > UINT32_MAX || mem_sbrk((intptr_t)growth) == (void *)-1)
        return NULL;
    *header_of(epilogue()) = ALLOCATED;
    mark_allocated(end, growth);
    return release(end);
}

static bool resize_in_place(Block *block, size_t size) {
    Block *after = block_after(block);
    size_t room = size_of(block) + (is_free(after) ? size_of(after) : 0);
    if (room < size) {
        if (block_at(block, room) != epilogue() || extend_heap(size - size_of(block)) == NULL)
            return false;
        room = size_of(block) + size_of(after);
    }
    if (is_free(after))
        list_remove(after);
    place(block, size, room);
    return true;
}

/* Returns 0 for a request that no block can hold. */
static size_t block_size_for(size_t request) {
    if (request == 0 || request > MAX_BLOCK)
        return 0;
    return request + OVERHEAD < MIN_BLOCK ? MIN_BLOCK : ALIGN_UP(request + OVERHEAD);
}

/* ---- The interface ---- */

int mm_init(void) {
    heap = mem_sbrk(FIRST_BLOCK);
    if (heap == (void *)-1)
        return -1;
    memset(lists, 0, sizeof lists);
    *header_of(epilogue()) = ALLOCATED;
    return 0;
}

void *mm_malloc(size_t size) {
    size_t needed = block_size_for(size);
    if (needed == 0)
        return NULL;
    Block *block = find_fit(needed);
    if (block == NULL && (block = extend_heap(needed)) == NULL)
        return NULL;
    list_remove(block);
    place(block, needed, size_of(block));
    return block;
}

void mm_free(void *ptr) {
    if (ptr != NULL)
        release(ptr);
}

void *mm_realloc(void *ptr, size_t size) {
    if (ptr == NULL)
        return mm_malloc(size);
    if (size == 0) {
        mm_free(ptr);
        return NULL;
    }
    size_t needed = block_size_for(size);
    if (needed == 0)
        return NULL;
    if (resize_in_place(ptr, needed))
        return ptr;
    void *moved = mm_malloc(size);
    if (moved != NULL) {
        size_t held = size_of(ptr) - OVERHEAD;
        memcpy(moved, ptr, held < size ? held : size);
        mm_free(ptr);
    }
    return moved;
}

void *mm_calloc(size_t count, size_t size) {
    void *ptr = size != 0 && count > SIZE_MAX / size ? NULL : mm_malloc(count * size);
    return ptr != NULL ? memset(ptr, 0, count * size) : NULL;
}

/* ---- The checker ---- */

static bool broken(int line, const Block *block, const char *problem) {
    fprintf(stderr, "mm_checkheap, from line %d: the block at heap+0x%x %s\n", line,
            (unsigned)offset_of(block), problem);
    return false;
}

bool mm_checkheap(int line) {
    size_t unlisted = 0;
    for (Block *block = block_at(heap, FIRST_BLOCK); block != epilogue();
         block = block_after(block)) {
        if (size_of(block) < MIN_BLOCK || size_of(block) > mem_heapsize() - offset_of(block))
            return broken(line, block, "has an impossible size");
        if (follows_free(block_after(block)) != is_free(block))
            return broken(line, block, "is not what the next header says it is");
        if (is_free(block) &&
            (follows_free(block) || free_block_before(block_after(block)) != block))
            return broken(line, block, "was not merged, or has a wrong footer");
        unlisted += is_free(block);
    }
    for (size_t index = 0; index < CLASS_COUNT; index++) {
        Offset previous = 0;
        for (Offset at = lists[index]; at != 0; previous = at, at = links_at(at)->next) {
            Block *block = block_at(heap, at);
            if (at >= mem_heapsize() || unlisted-- == 0 || !is_free(block) ||
                class_of(size_of(block)) != index || links_at(at)->previous != previous)
                return broken(line, block, "does not belong where it is listed");
        }
    }
    return unlisted == 0 || broken(line, epilogue(), "ends a heap with free blocks on no list");
}
