/* Best fit over a circular, doubly linked free list.
 *
 * The ring always holds one dummy node, the anchor, at the very start of the
 * heap, so linking and unlinking have no special cases. Blocks carry an 8-byte
 * tag at each end and are named by their payload address. Small requests come
 * off the front of a free block and large ones off the back, which keeps the
 * two kinds apart. */
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "memlib.h"
#include "mm.h"

typedef uint64_t tag_t;

struct node {
    struct node *fd;
    struct node *bk;
};

enum { VACANT = 0, BUSY = 1 };
enum {
    TAG_BYTES = 8,
    OVERHEAD = 16,
    GRAIN = 16,
    MIN_SPAN = 32,
    LARGE_SPAN = 112,
    REFILL = 4096,
    PREAMBLE = 32, /* anchor, left fence, right fence */
};

static struct node *anchor;
static size_t vacant_bytes; /* sum of the spans in the ring */

static inline tag_t *front_tag(void *blk) {
    return (tag_t *)blk - 1;
}

static inline size_t span(void *blk) {
    return (size_t)(*front_tag(blk) >> 1);
}

static inline tag_t *back_tag(void *blk) {
    return (tag_t *)((char *)blk + span(blk) - OVERHEAD);
}

static inline void *upper(void *blk) {
    return (char *)blk + span(blk);
}

/* The neighbours' spans, or 0 if they are busy. */
static inline size_t room_above(void *blk) {
    tag_t t = *front_tag(upper(blk));
    return (t & BUSY) ? 0 : (size_t)(t >> 1);
}

static inline size_t room_below(void *blk) {
    tag_t t = front_tag(blk)[-1];
    return (t & BUSY) ? 0 : (size_t)(t >> 1);
}

static void stamp(void *blk, size_t bytes, int state) {
    tag_t t = ((tag_t)bytes << 1) | state;
    *front_tag(blk) = t;
    *back_tag(blk) = t;
}

static size_t span_for(size_t request) {
    size_t grains = (request + OVERHEAD + GRAIN - 1) / GRAIN;
    return grains * GRAIN;
}

static void ring_link(struct node *n) {
    n->fd = anchor->fd;
    n->bk = anchor;
    anchor->fd->bk = n;
    anchor->fd = n;
    vacant_bytes += span(n);
}

static void ring_unlink(struct node *n) {
    n->bk->fd = n->fd;
    n->fd->bk = n->bk;
    vacant_bytes -= span(n);
}

static void *tightest(size_t need) {
    struct node *best = NULL;

    if (vacant_bytes < need)
        return NULL;
    for (struct node *n = anchor->fd; n != anchor; n = n->fd) {
        if (span(n) == need)
            return n;
        if (span(n) > need && (best == NULL || span(n) < span(best)))
            best = n;
    }
    return best;
}

/* Puts a block in the ring, fused with whatever is vacant around it. */
static void *release(void *blk) {
    size_t up = room_above(blk);
    size_t down = room_below(blk);
    size_t fused = down + span(blk) + up;

    if (up)
        ring_unlink(upper(blk));
    if (down) {
        blk = (char *)blk - down;
        ring_unlink(blk);
    }
    stamp(blk, fused, VACANT);
    ring_link(blk);
    return blk;
}

static void *refill(size_t need) {
    size_t bytes = need > REFILL ? need : REFILL;
    void *blk = mem_sbrk((intptr_t)bytes);

    if (blk == (void *)-1)
        return NULL;
    stamp(blk, bytes, VACANT);
    *front_tag(upper(blk)) = BUSY;
    return release(blk);
}

/* Marks the first `need` of `total` bytes busy and releases the remainder. */
static void keep_front(void *blk, size_t total, size_t need) {
    if (total - need < MIN_SPAN) {
        stamp(blk, total, BUSY);
        return;
    }
    stamp(blk, need, BUSY);
    stamp(upper(blk), total - need, VACANT);
    release(upper(blk));
}

static void *claim(void *blk, size_t need) {
    size_t slack = span(blk) - need;

    ring_unlink(blk);
    if (need >= LARGE_SPAN && slack >= MIN_SPAN) {
        stamp(blk, slack, VACANT);
        ring_link(blk);
        blk = upper(blk);
        stamp(blk, need, BUSY);
    } else {
        keep_front(blk, span(blk), need);
    }
    return blk;
}

#ifndef NO_CHECKER
static unsigned calls;

#define REQUIRE(cond)                                                                              \
    do {                                                                                           \
        if (!(cond)) {                                                                             \
            fprintf(stderr, "heap check (line %d): %s\n", line, #cond);                            \
            return false;                                                                          \
        }                                                                                          \
    } while (0)

static bool inside(void *p) {
    return p >= mem_heap_lo() && p <= mem_heap_hi();
}

bool mm_checkheap(int line) {
    size_t by_walk = 0, by_ring = 0;
    char *b = (char *)anchor + PREAMBLE;

    for (; span(b) != 0; b = upper(b)) {
        REQUIRE(span(b) % GRAIN == 0 && span(b) >= MIN_SPAN);
        REQUIRE(inside(back_tag(b)) && *front_tag(b) == *back_tag(b));
        if (!(*front_tag(b) & BUSY)) {
            REQUIRE(room_above(b) == 0);
            by_walk += span(b);
        }
    }
    REQUIRE(b - 1 == mem_heap_hi());
    for (struct node *m = anchor->fd; m != anchor; m = m->fd) {
        REQUIRE(inside(m) && inside(m->fd) && m->fd->bk == m);
        by_ring += span(m);
        REQUIRE(by_ring <= by_walk);
    }
    REQUIRE(by_ring == by_walk && by_ring == vacant_bytes);
    return true;
}
#endif

int mm_init(void) {
    char *mem = mem_sbrk(PREAMBLE);

    if (mem == (void *)-1)
        return -1;
    anchor = (struct node *)mem;
    anchor->fd = anchor;
    anchor->bk = anchor;
    vacant_bytes = 0;

    tag_t *fences = (tag_t *)(mem + PREAMBLE - 2 * TAG_BYTES);
    fences[0] = BUSY;
    fences[1] = BUSY;
#ifndef NO_CHECKER
    calls = 0;
#endif
    return 0;
}

void *mm_malloc(size_t size) {
#ifndef NO_CHECKER
    if (++calls % 512 == 0)
        assert(mm_checkheap(__LINE__));
#endif
    if (size == 0 || size > SIZE_MAX / 4)
        return NULL;

    size_t need = span_for(size);
    void *blk = tightest(need);

    if (blk == NULL)
        blk = refill(need);
    return blk == NULL ? NULL : claim(blk, need);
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
    if (size > SIZE_MAX / 4)
        return NULL;

    size_t need = span_for(size);
    size_t own = span(ptr);
    size_t above = room_above(ptr);
    size_t below = room_below(ptr);
    void *dest;

    if (own + above >= need) { /* stay put */
        if (above)
            ring_unlink(upper(ptr));
        keep_front(ptr, own + above, need);
        return ptr;
    }
    if (below + own + above >= need) { /* slide down */
        dest = (char *)ptr - below;
        if (above > 0)
            ring_unlink(upper(ptr));
        ring_unlink(dest);
        memmove(dest, ptr, own - OVERHEAD);
        keep_front(dest, below + own + above, need);
        return dest;
    }
    dest = mm_malloc(size);
    if (dest == NULL)
        return NULL;
    memcpy(dest, ptr, own - OVERHEAD);
    mm_free(ptr);
    return dest;
}
