/*
 * An allocator with an implicit list and boundary tags. It follows three rules.
 *
 * 1. The heap is a row of blocks. Each begins and ends with the same 4-byte tag, its header and
 *    its footer, which holds the block's size and whether it is allocated. Sizes are multiples of
 *    8, so a tag's lowest bit is free to say which.
 *
 *             +--------+----------------------------+--------+
 *             | header | payload, then any padding  | footer |
 *             +--------+----------------------------+--------+
 *             ^        ^                            ^                 ^
 *          HDRP(bp)    bp                        FTRP(bp)       NEXT_BLKP(bp)
 *
 *    A block is known by bp, the address of its payload. The list is implicit because nothing
 *    points to the next block: a header says how far ahead it is, and the footer just before a
 *    header says how far back the previous one is.
 *
 * 2. To allocate, find_fit picks a free block and place takes what it needs from it. If nothing
 *    fits, the heap grows.
 *
 * 3. Two free blocks are never neighbours: a freed block merges with them at once.
 *
 * Both ends of the heap look like allocated blocks, so merging needs no special cases. With tags
 * written as size/allocated, a new heap is:
 *
 *      0       4       8       12       16                  4104     4108    4112
 *      +-------+-------+-------+--------+-------- - - -------+--------+-------+
 *      |  pad  |  8/1  |  8/1  | 4096/0 |       free         | 4096/0 |  0/1  |
 *      +-------+-------+-------+--------+-------- - - -------+--------+-------+
 *              '-- prologue ---'                                       epilogue
 *                      ^ heap_listp
 *
 * Start with find_fit and place: edit them here, or in a file for  ./mdriver --fit FILE.c
 */
#ifndef DEBUG
#define NDEBUG /* assertions cost time, so only `make debug` turns them on */
#endif
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "config.h"
#include "memlib.h"
#include "mm.h"

#define WSIZE 4               /* bytes in a tag */
#define DSIZE 8               /* bytes in a block's two tags */
#define CHUNKSIZE (1 << 12)   /* the heap grows by at least this many bytes */
#define MIN_BLOCK 16          /* two tags and some payload */
#define MAX_BLOCK 0x7ffffff0U /* fits a tag, and mem_sbrk's argument on any machine */

_Static_assert(MM_ALIGNMENT == 8 || MM_ALIGNMENT == 16, "mm.c aligns to 8 or 16 bytes");
_Static_assert(MIN_BLOCK % MM_ALIGNMENT == 0 && CHUNKSIZE % MM_ALIGNMENT == 0,
               "every block size must keep the next payload aligned");

static char *heap_listp; /* the prologue, where a walk over the heap starts */
static char *rover;      /* for next fit: always some block's bp, whatever is merged */

static void *find_fit(size_t asize);
static void place(void *bp, size_t asize);
static void *coalesce(void *bp);

/* ---- Tags and blocks ---- */

/* `used` keeps a copy of each in the program, so gdb can run  print GET_SIZE(HDRP(bp))  */
#ifdef __GNUC__
#define ACCESSOR static inline __attribute__((used))
#else
#define ACCESSOR static inline
#endif

ACCESSOR size_t MAX(size_t a, size_t b) {
    return a > b ? a : b;
}

/* Makes a tag. */
ACCESSOR uint32_t PACK(size_t size, size_t allocated) {
    return (uint32_t)(size | allocated);
}

/* These four take the address of a tag, never a bp. */
ACCESSOR uint32_t GET(const void *tag) {
    return *(const uint32_t *)tag;
}

ACCESSOR void PUT(void *tag, uint32_t value) {
    *(uint32_t *)tag = value;
}

ACCESSOR size_t GET_SIZE(const void *tag) {
    return GET(tag) & ~(uint32_t)7;
}

ACCESSOR bool GET_ALLOC(const void *tag) {
    return GET(tag) & 1;
}

/* These take a bp. FTRP and NEXT_BLKP read the header, so their answers change when it does. */
ACCESSOR char *HDRP(const void *bp) {
    return (char *)bp - WSIZE;
}

ACCESSOR char *FTRP(const void *bp) {
    return (char *)bp + GET_SIZE(HDRP(bp)) - DSIZE;
}

ACCESSOR char *NEXT_BLKP(const void *bp) {
    return (char *)bp + GET_SIZE(HDRP(bp));
}

ACCESSOR char *PREV_BLKP(const void *bp) {
    return (char *)bp - GET_SIZE((const char *)bp - DSIZE);
}

/* Writes both tags: the header first, because it tells FTRP where the footer goes. */
static void set_tags(void *bp, size_t size, bool allocated) {
    PUT(HDRP(bp), PACK(size, allocated));
    PUT(FTRP(bp), PACK(size, allocated));
}

/* ---- Policy: which block to use, and how much of it ---- */

/* Returns a free block of at least asize bytes, tags included, or NULL. */
static void *find_fit(size_t asize) {
    /* First fit: the lowest block that will do. */
    for (char *bp = heap_listp; GET_SIZE(HDRP(bp)) != 0; bp = NEXT_BLKP(bp)) {
        if (!GET_ALLOC(HDRP(bp)) && GET_SIZE(HDRP(bp)) >= asize)
            return bp;
    }
    return NULL;
}

/* Allocates the first asize bytes of the free block bp. The rest stays free if it is enough for a
 * block, and otherwise becomes padding. */
static void place(void *bp, size_t asize) {
    size_t size = GET_SIZE(HDRP(bp));
    assert(!GET_ALLOC(HDRP(bp)) && size >= asize);

    if (size - asize >= MIN_BLOCK) {
        set_tags(bp, asize, true);
        set_tags(NEXT_BLKP(bp), size - asize, false);
    } else {
        set_tags(bp, size, true);
    }
}

/* ---- Merging, growing and trimming ---- */

/* Call after bp swallows a neighbour: the rover must not stay on a block that is gone. */
static void rescue_rover(char *bp) {
    if (rover > bp && rover < NEXT_BLKP(bp))
        rover = bp;
}

/* Merges the free block bp with its free neighbours, and returns the merged block. */
static void *coalesce(void *bp) {
    char *prev = PREV_BLKP(bp);
    char *next = NEXT_BLKP(bp);
    bool prev_free = !GET_ALLOC(HDRP(prev));
    bool next_free = !GET_ALLOC(HDRP(next));
    size_t size = GET_SIZE(HDRP(bp));

    if (!prev_free && !next_free) /* used [ bp ] used */
        return bp;

    if (!prev_free) { /* used [ bp   next ] */
        size += GET_SIZE(HDRP(next));
    } else if (!next_free) { /* [ prev   bp ] used */
        size += GET_SIZE(HDRP(prev));
        bp = prev;
    } else { /* [ prev   bp   next ] */
        size += GET_SIZE(HDRP(prev)) + GET_SIZE(HDRP(next));
        bp = prev;
    }
    set_tags(bp, size, false);
    rescue_rover(bp);
    return bp;
}

/* Adds `bytes` to the heap and returns the free block at its end, or NULL if it cannot grow. */
static void *extend_heap(size_t bytes) {
    assert(bytes % MM_ALIGNMENT == 0);
    if (bytes > UINT32_MAX - mem_heapsize()) /* all of it may one day merge under one tag */
        return NULL;
    char *bp = mem_sbrk((intptr_t)bytes);
    if (bp == (void *)-1)
        return NULL;

    set_tags(bp, bytes, false); /* the header lands on the old epilogue */
    PUT(HDRP(NEXT_BLKP(bp)), PACK(0, true));
    return coalesce(bp);
}

/* Cuts the allocated block bp down to asize bytes, if the rest is enough for a block. */
static void trim(void *bp, size_t asize) {
    size_t rest = GET_SIZE(HDRP(bp)) - asize;
    if (rest >= MIN_BLOCK) {
        set_tags(bp, asize, true);
        set_tags(NEXT_BLKP(bp), rest, false);
        coalesce(NEXT_BLKP(bp));
    }
}

/* Tries to bring the allocated block bp up to asize bytes without moving it. */
static bool grow_in_place(char *bp, size_t asize) {
    size_t size = GET_SIZE(HDRP(bp));
    char *next = NEXT_BLKP(bp);
    size_t spare = GET_ALLOC(HDRP(next)) ? 0 : GET_SIZE(HDRP(next));

    if (size + spare < asize) {
        bool ends_heap = GET_SIZE(HDRP(next + spare)) == 0;
        if (!ends_heap || extend_heap(MAX(asize - size - spare, CHUNKSIZE)) == NULL)
            return false;
    }
    set_tags(bp, size + GET_SIZE(HDRP(next)), true);
    rescue_rover(bp);
    return true;
}

/* The size of the block that holds `size` bytes of payload, or 0 if no block can. */
static size_t adjusted_size(size_t size) {
    if (size == 0 || size > MAX_BLOCK - DSIZE) /* tested first, or the sum below could wrap */
        return 0;
    return (size + DSIZE + MM_ALIGNMENT - 1) / MM_ALIGNMENT * MM_ALIGNMENT;
}

/* ---- The interface; mm.h says what each function promises ---- */

int mm_init(void) {
    char *start = mem_sbrk(WSIZE + DSIZE + WSIZE); /* pad, prologue, epilogue */
    if (start == (void *)-1)
        return -1;

    PUT(start, 0); /* the pad puts the first payload at byte 16, which is aligned */
    heap_listp = start + DSIZE;
    set_tags(heap_listp, DSIZE, true);
    PUT(HDRP(NEXT_BLKP(heap_listp)), PACK(0, true));
    rover = heap_listp;
    return extend_heap(CHUNKSIZE) == NULL ? -1 : 0;
}

void *mm_malloc(size_t size) {
    size_t asize = adjusted_size(size);
    if (asize == 0)
        return NULL;

    void *bp = find_fit(asize);
    if (bp == NULL)
        bp = extend_heap(MAX(asize, CHUNKSIZE));
    if (bp != NULL)
        place(bp, asize);
    return bp;
}

void mm_free(void *ptr) {
    if (ptr == NULL)
        return;
    assert(GET_ALLOC(HDRP(ptr)));
    set_tags(ptr, GET_SIZE(HDRP(ptr)), false);
    coalesce(ptr);
}

void *mm_realloc(void *ptr, size_t size) {
    if (ptr == NULL)
        return mm_malloc(size);
    if (size == 0) {
        mm_free(ptr);
        return NULL;
    }
    size_t asize = adjusted_size(size);
    if (asize == 0)
        return NULL;

    size_t old_size = GET_SIZE(HDRP(ptr));
    if (asize <= old_size || grow_in_place(ptr, asize)) {
        trim(ptr, asize);
        return ptr;
    }
    void *moved = mm_malloc(size);
    if (moved != NULL) {
        memcpy(moved, ptr, old_size - DSIZE);
        mm_free(ptr);
    }
    return moved;
}

void *mm_calloc(size_t count, size_t size) {
    if (size != 0 && count > SIZE_MAX / size)
        return NULL;
    void *ptr = mm_malloc(count * size);
    if (ptr != NULL)
        memset(ptr, 0, count * size);
    return ptr;
}

/* ---- The heap checker; ./mdriver -D calls it after every request ---- */

static bool broken(int line, const char *bp, const char *what) {
    if (line != 0)
        fprintf(stderr, "line %d: ", line);
    fprintf(stderr, "mm_checkheap: block heap+0x%tx, header %zu/%d: %s\n",
            bp - (char *)mem_heap_lo(), GET_SIZE(HDRP(bp)), GET_ALLOC(HDRP(bp)), what);
    return false;
}

/* It runs on damaged heaps, so it tests each size before it steps by it. */
bool mm_checkheap(int line) {
    char *end = (char *)mem_heap_hi() + 1;
    if (GET(HDRP(heap_listp)) != PACK(DSIZE, true) || GET(heap_listp) != PACK(DSIZE, true))
        return broken(line, heap_listp, "the prologue's tags must both be 8/1");

    bool rover_seen = rover == heap_listp || rover == end;
    bool prev_free = false;
    for (char *bp = NEXT_BLKP(heap_listp); bp != end; bp = NEXT_BLKP(bp)) {
        size_t size = GET_SIZE(HDRP(bp));
        bool is_free = !GET_ALLOC(HDRP(bp));
        if (size < MIN_BLOCK)
            return broken(line, bp, "its size is below the minimum");
        if (size % MM_ALIGNMENT != 0 || GET(HDRP(bp)) != PACK(size, !is_free))
            return broken(line, bp, "its size is not a multiple of the alignment");
        if (size > (size_t)(end - bp))
            return broken(line, bp, "it runs past the end of the heap");
        if (GET(HDRP(bp)) != GET(FTRP(bp)))
            return broken(line, bp, "its footer differs from its header");
        if (is_free && prev_free)
            return broken(line, bp, "it is free, and so is the block before it");
        prev_free = is_free;
        rover_seen = rover_seen || rover == bp;
    }
    if (GET(HDRP(end)) != PACK(0, true))
        return broken(line, end, "the epilogue must be 0/1");
    if (!rover_seen)
        return broken(line, heap_listp, "the rover is at none of the blocks from here on");
    return true;
}
