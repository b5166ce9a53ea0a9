// Segregated fits with compressed pointers.
//
// heap:        | NLIST list heads | pad | prologue | blocks ... | epilogue |
// free block:  | hdr | succ | pred | ... | ftr |      (4 bytes each)
//
// Links are offsets from the start of the heap, 0 for none, so the smallest
// block is 16 bytes even on 64 bit. Every list is sorted by size, which makes
// the first fit also the best fit.
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "memlib.h"
#include "mm.h"

typedef uint32_t u32;

#define W 4
#define DW 8
#define MINBLK 16
#define NLIST 16
#define EXTEND (1 << 11)
#define MAXREQ (1 << 30)

#define RD(a) (*(u32 *)(a))
#define WR(a, v) (*(u32 *)(a) = (u32)(v))

#define HD(bp) ((bp) - (W))
#define SZ(bp) (RD(HD(bp)) & ~0x7u)
#define USED(bp) (RD(HD(bp)) & 0x1)
#define FT(bp) ((bp) + SZ(bp) - DW)
#define NXT(bp) ((bp) + SZ(bp))
#define PRV(bp) ((bp) - (RD((bp) - (DW)) & ~0x7u))

#define TO_OFF(bp) ((bp) ? (u32)((bp) - (base)) : 0)
#define TO_PTR(off) ((off) ? base + (off) : NULL)
#define SUCC(bp) TO_PTR(RD(bp))
#define PRED(bp) TO_PTR(RD((bp) + W))
#define SET_SUCC(bp, q) WR(bp, TO_OFF(q))
#define SET_PRED(bp, q) WR((bp) + W, TO_OFF(q))
#define ROOT(i) (roots + (i))

static char *base;
static u32 *roots;
static int top_list; // no list above this one has ever been used

static void tag(char *bp, size_t sz, int used) {
    WR(HD(bp), sz | used);
    WR(FT(bp), sz | used);
}

static size_t adjust(size_t n) {
    if (n <= DW)
        return MINBLK;
    return (n + DW + 7) & ~(size_t)7;
}

// 16-31 -> 0, 32-63 -> 1, ...
static int list_no(size_t sz) {
    int i = 0;
    for (sz >>= 5; sz > 0 && i < NLIST - 1; sz >>= 1)
        i++;
    return i;
}

static void ins_node(char *bp) {
    int i = list_no(SZ(bp));
    char *lo = NULL;
    char *hi = TO_PTR(RD(ROOT(i)));

    while (hi && SZ(hi) < SZ(bp)) {
        lo = hi;
        hi = SUCC(hi);
    }
    SET_SUCC(bp, hi);
    SET_PRED(bp, lo);
    if (hi)
        SET_PRED(hi, bp);
    if (lo)
        SET_SUCC(lo, bp);
    else
        WR(ROOT(i), TO_OFF(bp));
    if (i > top_list)
        top_list = i;
}

static void del_node(char *bp) {
    char *p = PRED(bp);
    char *s = SUCC(bp);

    if (p && s) { // middle
        SET_SUCC(p, s);
        SET_PRED(s, p);
    } else if (p) { // tail
        WR(p, 0);
    } else if (s) { // head
        WR(ROOT(list_no(SZ(bp))), TO_OFF(s));
        WR(s + W, 0);
    } else { // only node
        WR(ROOT(list_no(SZ(bp))), 0);
    }
}

static char *merge(char *bp) {
    char *l = PRV(bp);
    char *r = NXT(bp);

    if (!USED(l) && !USED(r)) {
        del_node(l);
        del_node(r);
        tag(l, SZ(l) + SZ(bp) + SZ(r), 0);
        bp = l;
    } else if (!USED(l)) {
        del_node(l);
        tag(l, SZ(l) + SZ(bp), 0);
        bp = l;
    } else if (!USED(r)) {
        del_node(r);
        tag(bp, SZ(bp) + SZ(r), 0);
    }
    ins_node(bp);
    return bp;
}

static char *extend(size_t sz) {
    char *bp = mem_sbrk((intptr_t)sz);
    if (bp == (void *)-1)
        return NULL;
    tag(bp, sz, 0);
    WR(HD(NXT(bp)), 1);
    return merge(bp);
}

static char *lookup(size_t asz) {
    for (int i = list_no(asz); i <= top_list; i++) {
        char *bp = TO_PTR(RD(ROOT(i)));
        while (bp && SZ(bp) < asz)
            bp = SUCC(bp);
        if (bp)
            return bp;
    }
    return NULL;
}

// bp is off its list and `avail` long. Keep asz of it.
static void cut(char *bp, size_t avail, size_t asz) {
    if (avail - asz >= MINBLK) {
        tag(bp, asz, 1);
        tag(NXT(bp), avail - asz, 0);
        merge(NXT(bp));
    } else {
        tag(bp, avail, 1);
    }
}

#ifndef NO_CHECKER
static unsigned nfrees;

static bool bad(int line, const char *msg, const char *at) {
    printf("%d: %s, offset %u\n", line, msg, TO_OFF(at));
    return false;
}

bool mm_checkheap(int line) {
    char *brk_now = (char *)mem_heap_hi() + 1;
    int nfree = 0;
    char *b;

    for (b = base + NLIST * W + 2 * DW; b < brk_now; b = NXT(b)) {
        if (SZ(b) < MINBLK || NXT(b) > brk_now || (uintptr_t)b % 8 != 0)
            return bad(line, "bad size or address", b);
        if (RD(HD(b)) != RD(FT(b)))
            return bad(line, "hdr != ftr", b);
        if (!USED(b) && !USED(NXT(b)))
            return bad(line, "missed merge", b);
        nfree += !USED(b);
    }
    for (int k = 0; k < NLIST; k++) {
        char *last = NULL;
        for (b = TO_PTR(RD(ROOT(k))); b; b = SUCC(b)) {
            if (b >= brk_now || USED(b) || list_no(SZ(b)) != k)
                return bad(line, "node in wrong list", b);
            if (PRED(b) != last)
                return bad(line, "wrong pred", b);
            if (last && SZ(last) > SZ(b))
                return bad(line, "list not sorted", b);
            last = b;
            nfree--;
        }
    }
    return nfree == 0 || bad(line, "free counts differ", NULL);
}
#endif

int mm_init(void) {
    base = mem_sbrk(NLIST * W + 4 * W);
    if (base == (void *)-1)
        return -1;
    roots = (u32 *)base;
    memset(roots, 0, NLIST * W);
    top_list = 0;
#ifndef NO_CHECKER
    nfrees = 0;
#endif

    char *prologue = base + NLIST * W + DW;
    tag(prologue, DW, 1);
    WR(HD(NXT(prologue)), 1);
    return extend(EXTEND) ? 0 : -1;
}

void *mm_malloc(size_t size) {
    if (!size || size > MAXREQ)
        return NULL;

    size_t asz = adjust(size);
    char *bp = lookup(asz);
    if (!bp)
        bp = extend(asz < EXTEND ? EXTEND : asz);
    if (!bp)
        return NULL;
    del_node(bp);
    cut(bp, SZ(bp), asz);
    return bp;
}

void mm_free(void *ptr) {
    char *bp = ptr;
    if (!bp)
        return;
    tag(bp, SZ(bp), 0);
    merge(bp);
#ifndef NO_CHECKER
    if (++nfrees % 1000 == 0)
        assert(mm_checkheap(__LINE__));
#endif
}

void *mm_realloc(void *ptr, size_t size) {
    char *bp = ptr;
    if (!bp)
        return mm_malloc(size);
    if (!size) {
        mm_free(bp);
        return NULL;
    }
    if (size > MAXREQ)
        return NULL;

    size_t asz = adjust(size);
    size_t cur = SZ(bp);
    char *nb = NXT(bp);

    if (asz <= cur) {
        cut(bp, cur, asz);
        return bp;
    }
    if (!USED(nb) && cur + SZ(nb) >= asz) {
        del_node(nb);
        cut(bp, cur + SZ(nb), asz);
        return bp;
    }
    if (SZ(nb) == 0) { // at the end of the heap, just ask for the difference
        if (mem_sbrk((intptr_t)(asz - cur)) == (void *)-1)
            return NULL;
        tag(bp, asz, 1);
        WR(HD(bp + asz), 1);
        return bp;
    }

    char *np = mm_malloc(size);
    if (!np)
        return NULL;
    memcpy(np, bp, cur - DW);
    mm_free(bp);
    return np;
}
