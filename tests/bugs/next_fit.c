/*
 * Implicit list with next fit.
 *
 * Each block is [ 4-byte top tag | payload | 4-byte end tag ], and a tag is the
 * block's size with the low bit set when it is taken. The search picks up where
 * the last one stopped. Realloc stays in place whenever it can.
 */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "memlib.h"
#include "mm.h"

#define TAGSZ 4
#define BOTHTAGS (2 * TAGSZ)
#define SMALLEST 16
#define PAGE 4096
#define TOO_BIG 0x40000000

#define BIGGER(a, b) ((a) > (b) ? (a) : (b))
#define UP8(n) (((n) + 7) / 8 * 8)

#define PEEK(at) (*(unsigned *)(at))
#define POKE(at, len, taken) (PEEK(at) = (unsigned)(len) | (taken))
#define LEN(at) (PEEK(at) & ~7u)
#define TAKEN(at) (PEEK(at) & 1u)

/* p always points at a payload */
#define TOP(p) ((char *)(p) - (TAGSZ))
#define END(p) ((char *)(p) + LEN(TOP(p)) - BOTHTAGS)
#define AFTER(p) ((char *)(p) + LEN(TOP(p)))
#define BEFORE(p) ((char *)(p) - (LEN(TOP(p) - TAGSZ)))

static char *heap_start; /* payload of the first real block */
static char *rover;      /* where the next search begins */

static char *coalesce(char *p);
static char *add_memory(size_t bytes);
static char *next_fit(size_t want);
static void place(char *p, size_t want);
static size_t block_len(size_t size);

int mm_init(void) {
    char *base = mem_sbrk(4 * TAGSZ);
    if (base == (char *)-1)
        return -1;

    POKE(base, 0, 0);                    /* padding */
    POKE(base + TAGSZ, BOTHTAGS, 1);     /* prologue */
    POKE(base + 2 * TAGSZ, BOTHTAGS, 1); /* its end tag */
    POKE(base + 3 * TAGSZ, 0, 1);        /* epilogue */
    heap_start = base + 4 * TAGSZ;
    rover = heap_start;

    if (add_memory(PAGE) == NULL)
        return -1;
    return 0;
}

void *mm_malloc(size_t size) {
    size_t want;
    char *p;

    if (size == 0 || size > TOO_BIG)
        return NULL;

    want = block_len(size);
    p = next_fit(want);
    if (p == NULL) {
        p = add_memory(BIGGER(want, PAGE));
        if (p == NULL)
            return NULL;
    }
    place(p, want);
    rover = p;
    return p;
}

void mm_free(void *ptr) {
    size_t len;

    if (ptr == NULL)
        return;
    len = LEN(TOP(ptr));
    POKE(TOP(ptr), len, 0);
    POKE(END(ptr), len, 0);
    coalesce(ptr);
}

void *mm_realloc(void *ptr, size_t size) {
    size_t want, old, joined;
    char *nxt, *copy;

    if (ptr == NULL)
        return mm_malloc(size);
    if (size == 0) {
        mm_free(ptr);
        return NULL;
    }
    if (size > TOO_BIG)
        return NULL;

    want = block_len(size);
    old = LEN(TOP(ptr));
    if (want <= old)
        return ptr;

    /* last block in the heap: make a free block to grow into */
    nxt = AFTER(ptr);
    if (LEN(TOP(nxt)) == 0 && add_memory(BIGGER(want - old, SMALLEST)) == NULL)
        return NULL;

    joined = old + LEN(TOP(nxt));
    if (!TAKEN(TOP(nxt)) && joined >= want) {
        if (rover == nxt)
            rover = ptr;
        POKE(TOP(ptr), joined, 1);
        place(ptr, want);
        return ptr;
    }

    copy = mm_malloc(size);
    if (copy == NULL)
        return NULL;
    memcpy(copy, ptr, old - BOTHTAGS);
    mm_free(ptr);
    return copy;
}

/* request size -> block size */
static size_t block_len(size_t size) {
    return UP8(size + BOTHTAGS);
}

static char *add_memory(size_t bytes) {
    char *p = mem_sbrk((intptr_t)bytes);
    if (p == (char *)-1)
        return NULL;

    POKE(TOP(p), bytes, 0); /* on top of the old epilogue */
    POKE(END(p), bytes, 0);
    POKE(TOP(AFTER(p)), 0, 1);
    return coalesce(p);
}

static char *coalesce(char *p) {
    int left_free = !TAKEN(TOP(p) - TAGSZ);
    int right_free = !TAKEN(TOP(AFTER(p)));
    size_t total = LEN(TOP(p));

    if (!left_free && !right_free) {
        /* case 1: nothing to join */
        return p;
    } else if (!left_free) {
        /* case 2: join the right one */
        total += LEN(TOP(AFTER(p)));
        POKE(TOP(p), total, 0);
        POKE(END(p), total, 0);
    } else if (!right_free) {
        /* case 3: join the left one */
        total += LEN(TOP(BEFORE(p)));
        POKE(END(p), total, 0);
        p = BEFORE(p);
        POKE(TOP(p), total, 0);
    } else {
        /* case 4: join all three */
        total += LEN(TOP(BEFORE(p))) + LEN(TOP(AFTER(p)));
        p = BEFORE(p);
        POKE(TOP(p), total, 0);
        POKE(END(p), total, 0);
    }

    if (rover > p && rover < p + total)
        rover = p;
    return p;
}

static char *next_fit(size_t want) {
    char *p;

    /* from the rover to the end */
    for (p = rover; LEN(TOP(p)) != 0; p = AFTER(p)) {
        if (!TAKEN(TOP(p)) && LEN(TOP(p)) >= want)
            return p;
    }
    /* then from the start up to the rover */
    for (p = heap_start; p < rover; p = AFTER(p)) {
        if (LEN(TOP(p)) >= want && !TAKEN(TOP(p)))
            return p;
    }
    return NULL;
}

static void place(char *p, size_t want) {
    size_t whole = LEN(TOP(p));
    size_t spare = whole - want;

    if (spare < SMALLEST) {
        POKE(TOP(p), whole, 1);
        POKE(END(p), whole, 1);
    } else {
        POKE(TOP(p), want, 1);
        POKE(END(p), want, 1);
        p = AFTER(p);
        POKE(TOP(p), spare, 0);
        POKE(END(p), spare, 0);
    }
}

#ifndef NO_CHECKER
#define COMPLAIN(why, p) (printf("checkheap(%d): %s at %p\n", line, why, (void *)(p)), false)

bool mm_checkheap(int line) {
    char *limit = (char *)mem_heap_hi() + 1;
    bool saw_rover = false, last_free = false;
    char *b;

    for (b = heap_start; LEN(TOP(b)) > 0; b = AFTER(b)) {
        if (AFTER(b) > limit)
            return COMPLAIN("block runs off the heap", b);
        if (PEEK(TOP(b)) != PEEK(END(b)))
            return COMPLAIN("tags differ", b);
        if (last_free && !TAKEN(TOP(b)))
            return COMPLAIN("two free blocks in a row", b);
        last_free = !TAKEN(TOP(b));
        if (b == rover)
            saw_rover = true;
    }
    if (b != limit || !TAKEN(TOP(b)))
        return COMPLAIN("bad epilogue", b);
    if (!saw_rover)
        return COMPLAIN("rover is not on a block", rover);
    return true;
}
#endif
