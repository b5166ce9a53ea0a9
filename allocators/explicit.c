/*
 * An allocator with boundary tags and an explicit free list.
 *
 * 1. The heap is a row of blocks with a tag at each end, as in mm.c, and a freed block merges with
 *    its free neighbours at once. A prologue and an epilogue, both allocated, close the row.
 *
 * 2. A free block has no use for its payload, so it keeps two links there. They join all free
 *    blocks in a ring, and a search walks that ring alone, however many blocks are in use.
 *
 *      allocated  | header | payload ...                        | footer |
 *      free       | header | next | previous | unused ...       | footer |
 *                          ^ a Block * points here
 *
 * 3. A block that becomes free goes to the front, and a search takes the first that fits.
 *
 * Block is never defined, so only the accessors below know where anything is.
 */
#ifndef DEBUG
#define NDEBUG /* assertions cost time, so only -DDEBUG turns them on */
#endif
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "config.h"
#include "memlib.h"
#include "mm.h"

typedef struct Block Block;
typedef uint32_t Tag; /* a block's size, with ALLOCATED in its lowest bit */

typedef struct {
    Block *next;
    Block *previous;
} Links;

#define ALIGN_UP(size) (((size) + MM_ALIGNMENT - 1) / MM_ALIGNMENT * MM_ALIGNMENT)
#define ALLOCATED 1U
#define TAGS (2 * sizeof(Tag))
#define MIN_BLOCK ALIGN_UP(TAGS + sizeof(Links))
#define MAX_BLOCK 0x7ffff000U
#define CHUNK 4096
#define FIRST_BLOCK ALIGN_UP(2 * TAGS) /* past padding, the prologue and its own header */

_Static_assert(MM_ALIGNMENT % _Alignof(Links) == 0, "a payload must be able to hold the links");

static Block *free_list; /* the front of the ring; NULL while nothing is free */

/* ---- Accessors ---- */

static inline Block *block_at(void *base, size_t offset) {
    return (Block *)((char *)base + offset);
}

static inline Block *first_block(void) {
    return block_at(mem_heap_lo(), FIRST_BLOCK);
}

static inline Block *epilogue(void) {
    return block_at(mem_heap_lo(), mem_heapsize());
}

static inline bool is_in_heap(const Block *block) {
    uintptr_t address = (uintptr_t)block;
    return address % MM_ALIGNMENT == 0 && address >= (uintptr_t)first_block() &&
           address <= (uintptr_t)epilogue();
}

static inline Tag *header_of(Block *block) {
    assert(is_in_heap(block));
    return (Tag *)block - 1;
}

static inline size_t size_of(Block *block) {
    return *header_of(block) & ~ALLOCATED;
}

static inline bool is_free(Block *block) {
    return (*header_of(block) & ALLOCATED) == 0;
}

static inline Block *block_after(Block *block) {
    assert(block != epilogue());
    return block_at(block, size_of(block));
}

/* The footer of the block before this one. */
static inline Tag *footer_before(Block *block) {
    return header_of(block) - 1;
}

static inline bool follows_free(Block *block) {
    return (*footer_before(block) & ALLOCATED) == 0;
}

static inline Block *free_block_before(Block *block) {
    assert(follows_free(block));
    return (Block *)((char *)block - *footer_before(block));
}

static inline Links *links_of(Block *block) {
    assert(is_free(block));
    return (Links *)block;
}

static inline void write_tags(Block *block, size_t size, Tag flags) {
    assert(size >= MIN_BLOCK && size % MM_ALIGNMENT == 0);
    *header_of(block) = (Tag)size | flags;
    *footer_before(block_at(block, size)) = (Tag)size | flags;
}

/* ---- The ring ---- */

static void list_insert(Block *block) {
    if (free_list == NULL) {
        *links_of(block) = (Links){block, block};
    } else {
        Block *last = links_of(free_list)->previous;
        *links_of(block) = (Links){free_list, last};
        links_of(last)->next = block;
        links_of(free_list)->previous = block;
    }
    free_list = block;
}

static void list_remove(Block *block) {
    Links links = *links_of(block);
    links_of(links.previous)->next = links.next;
    links_of(links.next)->previous = links.previous;
    if (free_list == block)
        free_list = links.next == block ? NULL : links.next;
}

static Block *find_fit(size_t size) {
    Block *block = free_list;
    while (block != NULL && size_of(block) < size) {
        block = links_of(block)->next;
        if (block == free_list)
            return NULL;
    }
    return block;
}

/* ---- Merging, splitting and growing ---- */

/* Frees the `size` bytes at `block`, with whichever of its two neighbours are free. */
static Block *coalesce(Block *block, size_t size) {
    Block *after = block_at(block, size);
    if (is_free(after)) {
        list_remove(after);
        size += size_of(after);
    }
    if (follows_free(block)) {
        block = free_block_before(block);
        list_remove(block);
        size += size_of(block);
    }
    write_tags(block, size, 0);
    list_insert(block);
    return block;
}

/* Of the `have` bytes at `block`, which are in no list, allocates `want` and frees the rest. */
static void split(Block *block, size_t have, size_t want) {
    if (have - want < MIN_BLOCK) {
        write_tags(block, have, ALLOCATED);
    } else {
        write_tags(block, want, ALLOCATED);
        coalesce(block_after(block), have - want);
    }
}

/* Grows the heap until it ends in a free block of at least `size` bytes, and returns that. */
static Block *extend_heap(size_t size) {
    size_t spare = follows_free(epilogue()) ? size_of(free_block_before(epilogue())) : 0;
    size_t more = size - spare < CHUNK ? CHUNK : size - spare;
    if (more > UINT32_MAX - mem_heapsize()) /* all of it may one day merge under one tag */
        return NULL;
    Block *block = mem_sbrk((intptr_t)more); /* its header is the old epilogue */
    if (block == (void *)-1)
        return NULL;
    *header_of(epilogue()) = ALLOCATED;
    return coalesce(block, more);
}

/* The size of the block for `size` bytes of payload, or 0 if there can be none. */
static size_t block_size_for(size_t size) {
    if (size == 0 || size > MAX_BLOCK - TAGS)
        return 0;
    return size + TAGS < MIN_BLOCK ? MIN_BLOCK : ALIGN_UP(size + TAGS);
}

/* Resizes an allocated block where it is, if it has room or can get it. */
static bool resize_in_place(Block *block, size_t want) {
    size_t have = size_of(block);
    if (have < want) {
        Block *after = block_after(block);
        size_t spare = is_free(after) ? size_of(after) : 0;
        bool ends_heap = block_at(after, spare) == epilogue();
        if (have + spare < want && (!ends_heap || extend_heap(want - have) == NULL))
            return false;
        list_remove(after);
        have += size_of(after);
    }
    split(block, have, want);
    return true;
}

/* ---- The interface ---- */

int mm_init(void) {
    free_list = NULL;
    if (mem_sbrk(FIRST_BLOCK) == (void *)-1)
        return -1;
    Tag *prologue_footer = footer_before(epilogue());
    prologue_footer[-1] = prologue_footer[0] = TAGS | ALLOCATED;
    *header_of(epilogue()) = ALLOCATED;
    return 0;
}

void *mm_malloc(size_t size) {
    size_t want = block_size_for(size);
    if (want == 0)
        return NULL;
    Block *block = find_fit(want);
    if (block == NULL && (block = extend_heap(want)) == NULL)
        return NULL;
    list_remove(block);
    split(block, size_of(block), want);
    return block;
}

void mm_free(void *ptr) {
    assert(ptr == NULL || !is_free(ptr));
    if (ptr != NULL)
        coalesce(ptr, size_of(ptr));
}

void *mm_realloc(void *ptr, size_t size) {
    size_t want = block_size_for(size);
    if (ptr != NULL && want != 0 && resize_in_place(ptr, want))
        return ptr;
    void *moved = mm_malloc(size);
    if (moved == NULL && size != 0)
        return NULL;
    if (moved != NULL && ptr != NULL)
        memcpy(moved, ptr, size_of(ptr) - TAGS);
    mm_free(ptr);
    return moved;
}

void *mm_calloc(size_t count, size_t size) {
    void *ptr = size != 0 && count <= SIZE_MAX / size ? mm_malloc(count * size) : NULL;
    return ptr != NULL ? memset(ptr, 0, count * size) : NULL;
}

/* ---- The heap checker. It tests each size and link before it follows it. ---- */

static bool broken(int line, Block *block, const char *what) {
    if (line != 0)
        fprintf(stderr, "line %d: ", line);
    fprintf(stderr, "mm_checkheap: block heap+0x%tx: %s\n", (char *)block - (char *)mem_heap_lo(),
            what);
    return false;
}

static bool check_row(int line, size_t *free_count) {
    if (*footer_before(first_block()) != (TAGS | ALLOCATED))
        return broken(line, first_block(), "the prologue before it is damaged");
    for (Block *block = first_block(); block != epilogue(); block = block_after(block)) {
        size_t size = size_of(block);
        if (size < MIN_BLOCK || size % MM_ALIGNMENT != 0)
            return broken(line, block, "its size is too small, or not aligned");
        if (size > (size_t)((char *)epilogue() - (char *)block))
            return broken(line, block, "it runs past the end of the heap");
        if (*footer_before(block_after(block)) != *header_of(block))
            return broken(line, block, "its footer differs from its header");
        if (is_free(block) && follows_free(block))
            return broken(line, block, "it is free, and so is the block before it");
        *free_count += is_free(block);
    }
    return *header_of(epilogue()) == ALLOCATED || broken(line, epilogue(), "it is no epilogue");
}

static bool is_free_block(Block *block) {
    return is_in_heap(block) && block != epilogue() && is_free(block);
}

static bool check_ring(int line, size_t free_count) {
    if (free_list != NULL && !is_free_block(free_list))
        return broken(line, free_list, "it heads the free list, but is not a free block");
    size_t listed = 0;
    for (Block *block = free_list; block != NULL && listed <= free_count; listed++) {
        Block *next = links_of(block)->next;
        if (!is_free_block(next))
            return broken(line, block, "its next link leads to no free block");
        if (links_of(next)->previous != block)
            return broken(line, next, "its previous link does not lead back");
        block = next == free_list ? NULL : next;
    }
    return listed == free_count ||
           broken(line, free_list ? free_list : first_block(),
                  "the list from here does not hold each free block exactly once");
}

bool mm_checkheap(int line) {
    size_t free_count = 0;
    return check_row(line, &free_count) && check_ring(line, free_count);
}
