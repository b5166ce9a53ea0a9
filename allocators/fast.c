/*
 * A fast and tight allocator. docs/fast.md says how it measures up. Read segregated.c first: the
 * second of these three layers is much the same.
 *
 * 1. Quick lists. A small block that is freed goes on the list for its class of sizes, and the
 *    next request of that class takes it. Nothing is merged or split, so most calls end here. The
 *    lists are flushed into the layers below when the heap would otherwise have to grow.
 *
 * 2. The row. The heap is a row of blocks, each after a 4-byte tag. Only free blocks have footers.
 *    They merge at once and wait in bins by size, for a good fit. Small blocks are cut one after
 *    another from a free stretch called the bump. The top, the unused end, is the last resort.
 *
 *        | Tables | used | free | used | run | bump ... | used | top ... |
 *
 * 3. Runs. Blocks come in multiples of the alignment, a grain. A 24-byte request has room for a
 *    tag in its padding, but a tag would cost a 32-byte request a whole grain. So once such a size
 *    is popular it is served from runs: aligned blocks full of slots that have no tags. A map, with
 *    a byte for each stretch where a run could be, says which pointers are slots.
 *
 *        | slot | slot | slot | ... | slot | Run |
 *
 * mm_free has to learn a small block's class quickly. The class is kept in one byte, the mark: in
 * the map for a slot, and in the top byte of the tag for any other.
 *
 * Blocks are named by 32-bit offsets, which halves the links and holds the heap below 4 GiB.
 * To follow a request, start at allocate or deallocate, and read the rest as it is called.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "config.h"
#include "memlib.h"
#include "mm.h"

/* The common paths are inlined whole, and kept free of the registers that the rare ones need. */
#define INLINE static inline __attribute__((always_inline))
#define OUT_OF_LINE static __attribute__((noinline))
#define ENTRY __attribute__((aligned(64))) /* so its common path spans the fewest cache lines */
#define USUALLY(condition) __builtin_expect((condition), 1)

typedef uint32_t Offset; /* from the heap's start; 0 is no block */

/* A block's size and these flags. A small block in use also has its mark in the top byte. */
typedef uint32_t Tag;
#define FREE 1U
#define AFTER_FREE 2U /* the block before is free, so its footer is there to read */
#define FLAGS 7U
#define MARK_SHIFT 24
#define MARKED 0x80U /* a mark is this plus a class */

#define GRAIN ((uint32_t)MM_ALIGNMENT)
#define ROUND_UP(size) (((size) + GRAIN - 1) & ~(GRAIN - 1))
#define TAG ((uint32_t)sizeof(Tag))
#define MIN_BLOCK 16U           /* tag, links and footer; a smaller free block is in no bin */
#define MAX_REQUEST 0x7fff0000U /* so that a large block's tag never looks marked */

#define CLASSES 64U
#define MAX_SMALL (CLASSES / 2 * GRAIN - TAG) /* the largest request that has a class */
#define BINS 64U
#define RUN 1024U     /* a run's size, and its alignment */
#define MAX_SLOT 112U /* Larger slots leave more of a run unused than their tags would take. */
#define SLOT_SIZES (MAX_SLOT / GRAIN)

/* These trade time for space. A share of N is 1/N of the heap's size, so a small heap risks little.
 */
#define POPULAR 32     /* A class is served in bulk after this many blocks were cut one by one. */
#define BULK_SHARE 256 /* This much is cut at once for a popular class, up to MAX_BULK bytes. */
#define MAX_BULK 1024U
#define RUNS_SHARE 1024 /* A large heap makes runs side by side, which a program walks faster. */
#define MAX_NEW_RUNS 32U
#define MAX_BUMP 4096U   /* After this many bytes, it looks again for a hole that fits better. */
#define MAX_LOOKS 8      /* It looks at this many blocks of a bin for the best fit. */
#define GROWTH_SHARE 256 /* The heap grows by at least this, and by at least MIN_GROWTH bytes. */
#define MIN_GROWTH 256U

/* The heap does not grow without a flush once FLUSH_SHARE of it has been freed. A small heap is
 * flushed sooner: it is all in the cache, so a flush is cheap, and each idle block is more of it.
 */
#define FLUSH_SHARE 12
#define SMALL_HEAP (160U << 10)
#define SMALL_FLUSH_SHARE 32
#define BIG_SHARE 8 /* A request this large is worth a flush, however little was freed. */

/* `previous` is the offset of whatever points to this node: a list's head, or a node's `next`. */
typedef struct {
    Offset next;
    Offset previous;
} Links;

/* It ends a run. A slot on a quick list counts as in use here. */
typedef struct {
    Links links;         /* among its class's runs that have free slots */
    uint16_t first_free; /* from the run's start */
    uint16_t free_count;
} Run;

#define SLOT_SPACE (RUN - ROUND_UP((uint32_t)sizeof(Run) + TAG))

typedef struct {
    Offset quick[CLASSES];
    Offset bins[BINS];
    Offset open_runs[SLOT_SIZES];
    uint8_t demand[CLASSES]; /* counts up to POPULAR */
} Tables;

#define FIRST_BLOCK ROUND_UP((uint32_t)sizeof(Tables) + TAG)

/* The bump and the top have no tags, and never follow a free block. */
static struct {
    char *base;          /* where the Tables are */
    uint8_t *map;        /* a run's mark, or 0; it is a block in the row, while there are runs */
    size_t map_length;   /* 0 without a map */
    size_t freed;        /* to the quick lists since the last flush, in half grains */
    uint64_t maybe_full; /* a bit for each bin; cleared only once a search finds the bin empty */
    void *last_freed;    /* and still in use, as far as the rest knows; or NULL */
    uint32_t run_count;
    Offset bump, bump_end;
    Offset top, end;
} heap;

_Static_assert(MM_ALIGNMENT == 8 || MM_ALIGNMENT == 16, "fast.c aligns to 8 or 16 bytes");
_Static_assert(sizeof heap <= 128, "courses limit an allocator's globals");
_Static_assert(CLASSES <= MARKED && MAX_SLOT < MAX_SMALL && MAX_SMALL + TAG <= MAX_BUMP,
               "every small block has a mark, and fits in the bump");

/* ---- Offsets, tags and classes ---- */

INLINE uint32_t min(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

INLINE uint32_t max(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

INLINE void *at(size_t offset) {
    return heap.base + offset;
}

INLINE Offset offset_of(const void *pointer) {
    return (Offset)((const char *)pointer - heap.base);
}

INLINE Tables *tables(void) {
    return at(0);
}

INLINE Tag *tag_of(Offset block) {
    return (Tag *)at(block) - 1;
}

INLINE uint32_t *footer_before(Offset block) {
    return tag_of(block) - 1;
}

INLINE Links *links_of(Offset node) {
    return at(node);
}

INLINE Run *run_at(Offset start) {
    return at(start + SLOT_SPACE);
}

INLINE uint32_t free_size(Offset block) {
    return *tag_of(block) - FREE;
}

INLINE uint32_t used_size(Offset block) {
    Tag tag = *tag_of(block) & ~FLAGS;
    return tag >> MARK_SHIFT >= MARKED ? (uint16_t)tag : tag;
}

/* The free bytes just before a block, or just at it. */
INLINE uint32_t free_before(Offset block) {
    return *tag_of(block) & AFTER_FREE ? *footer_before(block) : 0;
}

INLINE uint32_t free_at(Offset block) {
    return *tag_of(block) & FREE ? free_size(block) : 0;
}

INLINE uint32_t block_size_for(size_t request) {
    uint32_t size = ROUND_UP((uint32_t)request + TAG);
    return GRAIN < MIN_BLOCK ? max(size, MIN_BLOCK) : size;
}

/* There are two classes to a grain. An odd one has room for a tag in its padding, and an even one
 * has not. With 16-byte grains, class 1 is 1 to 12 bytes, 2 is 13 to 16, and 3 is 17 to 28. */
INLINE size_t class_of(size_t request) {
    return (request + TAG - 1) / GRAIN + (request + GRAIN - 1) / GRAIN;
}

INLINE Tag small_tag(uint32_t size, size_t class_id) {
    return size | (uint32_t)(MARKED + class_id) << MARK_SHIFT;
}

INLINE bool gets_runs(size_t class_id) {
    return class_id % 2 == 0 && class_id <= 2 * SLOT_SIZES;
}

INLINE size_t slot_index(size_t class_id) {
    return class_id / 2 - 1;
}

INLINE uint32_t slot_size(size_t class_id) {
    return (uint32_t)class_id / 2 * GRAIN;
}

/* The mark of the run that holds this offset, or 0. */
INLINE size_t run_mark(size_t offset) {
    return USUALLY(offset / RUN < heap.map_length) ? heap.map[offset / RUN] : 0;
}

/* ---- Lists and bins ---- */

/* Where there is no next node, these two write to the node itself instead, which saves a branch. */
INLINE void list_push(Offset *head, Offset node) {
    Offset first = *head;
    links_of(first ? first : node)->previous = node;
    *links_of(node) = (Links){first, offset_of(head)};
    *head = node;
}

INLINE void list_remove(Offset node) {
    Links links = *links_of(node);
    *(Offset *)at(links.previous) = links.next;
    links_of(links.next ? links.next : node)->previous = links.previous;
}

/* A bin for every 16 bytes below 128, then four for each doubling. */
INLINE uint32_t bin_of(uint32_t size) {
    uint32_t log = 31 - (uint32_t)__builtin_clz(size | 64);
    return min((size >> (log - 2)) + 4 * (log - 6), BINS - 1);
}

INLINE bool belongs_in_bin(uint32_t size) {
    return GRAIN >= MIN_BLOCK || size >= MIN_BLOCK;
}

INLINE void bin_insert(Offset block, uint32_t size) {
    *tag_of(block) = size | FREE;
    *footer_before(block + size) = size;
    if (belongs_in_bin(size)) {
        uint32_t bin = bin_of(size);
        list_push(&tables()->bins[bin], block);
        heap.maybe_full |= (uint64_t)1 << bin;
    }
}

INLINE void bin_remove(Offset block, uint32_t size) {
    if (belongs_in_bin(size))
        list_remove(block);
}

INLINE Offset best_in_bin(Offset block, uint32_t size) {
    Offset best = 0;
    uint32_t least_spare = UINT32_MAX - size; /* A block that is too small wraps to more. */
    for (int looks = 0; block != 0 && looks < MAX_LOOKS; looks++, block = links_of(block)->next) {
        uint32_t spare = free_size(block) - size;
        if (spare == 0)
            return block;
        best = spare < least_spare ? block : best;
        least_spare = min(spare, least_spare);
    }
    return best;
}

/* Only the request's own bin can hold blocks that are too small. In a later one, any will do. */
INLINE Offset find_fit(uint32_t size) {
    uint32_t own = bin_of(size);
    for (uint64_t bins = heap.maybe_full >> own << own; bins != 0; bins &= bins - 1) {
        uint32_t bin = (uint32_t)__builtin_ctzll(bins);
        Offset block = tables()->bins[bin];
        if (block == 0)
            heap.maybe_full &= ~((uint64_t)1 << bin);
        else if (bin != own || (block = best_in_bin(block, size)) != 0)
            return block;
    }
    return 0;
}

/* ---- The row ---- */

/* Takes the first `size` bytes of a free block, or of the top. The caller writes their tag. */
INLINE void take(Offset block, uint32_t size) {
    if (block == heap.top) {
        heap.top += size;
        return;
    }
    uint32_t have = free_size(block);
    bin_remove(block, have);
    if (have > size)
        bin_insert(block + size, have - size);
    else
        *tag_of(block + size) &= ~AFTER_FREE;
}

/* Frees from `block` up to `next`, with `before` free bytes in front and any that follow. */
INLINE void merge(Offset block, Offset next, uint32_t before) {
    if (before != 0) {
        block -= before;
        bin_remove(block, before);
    }
    if (next == heap.bump) {
        next = heap.bump_end;
        heap.bump = heap.bump_end = 0;
    }
    if (next == heap.top) {
        heap.top = block;
        return;
    }
    uint32_t after = free_at(next);
    if (after != 0)
        bin_remove(next, after);
    else
        *tag_of(next) |= AFTER_FREE;
    bin_insert(block, next + after - block);
}

/* Frees a block in the row, and merges it with its neighbours. */
OUT_OF_LINE void release(Offset block) {
    merge(block, block + used_size(block), free_before(block));
}

/* For bytes that have no tag and follow no free block. */
OUT_OF_LINE void release_range(Offset start, Offset end) {
    if (start != end)
        merge(start, end, 0);
}

/* Gives what is left of the bump back to the row. */
INLINE void retire_bump(void) {
    Offset start = heap.bump;
    Offset end = heap.bump_end;
    heap.bump = heap.bump_end = 0;
    if (end == heap.top)
        heap.top = start;
    else
        release_range(start, end);
}

/* Makes the top at least `size` bytes. */
OUT_OF_LINE bool grow_top(uint32_t size) {
    if (heap.end - heap.top >= size)
        return true;
    uint32_t missing = size - (heap.end - heap.top);
    uint32_t more = max(missing, max(MIN_GROWTH, ROUND_UP(heap.end / GROWTH_SHARE)));
    if ((uint64_t)heap.end + more > UINT32_MAX - MAX_BUMP)
        return false;
    if (mem_sbrk((intptr_t)more) == (void *)-1) {
        if (more == missing || mem_sbrk((intptr_t)missing) == (void *)-1)
            return false;
        more = missing;
    }
    heap.end += more;
    return true;
}

/* ---- Freeing ---- */

/* Puts a small block on its quick list, and merges a large one at once. */
INLINE void deallocate(void *ptr) {
    size_t block = (size_t)((char *)ptr - heap.base);
    /* The CPU cannot predict whether a pointer is a slot, so there is no branch on it. The word
     * before a slot is read as if it were a tag, and then masked away. */
    size_t mark = run_mark(block);
    size_t mask_unless_slot = mark / MARKED - 1;
    mark |= ((Tag *)ptr)[-1] >> MARK_SHIFT & mask_unless_slot;
    if (!USUALLY(mark >= MARKED)) {
        release((Offset)block);
        return;
    }
    size_t class_id = mark - MARKED;
    Offset *head = &tables()->quick[class_id];
    *(Offset *)ptr = *head;
    *head = (Offset)block;
    heap.freed += class_id;
}

/* mm_free works one call behind. Whoever may grow the heap catches up first. */
INLINE void catch_up(void) {
    if (heap.last_freed != NULL)
        deallocate(heap.last_freed);
    heap.last_freed = NULL;
}

/* ---- Flushing. It costs a constant for each block that was put on a quick list. ---- */

/* Gives a slot back to its run, and the run to the row once all of its slots are free. */
INLINE void return_slot(Offset slot, size_t class_id) {
    Offset start = slot & ~(RUN - 1);
    Run *run = run_at(start);
    *(Offset *)at(slot) = run->free_count != 0 ? start + run->first_free : 0;
    run->first_free = (uint16_t)(slot - start);
    if (run->free_count++ == 0)
        list_push(&tables()->open_runs[slot_index(class_id)], offset_of(run));
    bool has_used_slot = (run->free_count + 1U) * slot_size(class_id) <= SLOT_SPACE;
    if (has_used_slot)
        return;

    list_remove(offset_of(run));
    heap.map[start / RUN] = 0;
    heap.run_count--;
    release(start);
}

OUT_OF_LINE void flush(void) {
    catch_up();
    for (size_t class_id = 1; class_id < CLASSES; class_id++) {
        Offset block = tables()->quick[class_id];
        tables()->quick[class_id] = 0;
        for (Offset next; block != 0; block = next) {
            next = *(Offset *)at(block);
            if (gets_runs(class_id) && run_mark(block) != 0) {
                return_slot(block, class_id);
            } else {
                uint8_t *demand = &tables()->demand[class_id];
                *demand = (uint8_t)(*demand - (*demand != 0));
                merge(block, block + used_size(block), free_before(block));
            }
        }
    }
    heap.freed = 0;
    /* A map that is no longer needed would only split the free space. */
    if (heap.run_count == 0 && heap.map_length != 0) {
        heap.map_length = 0;
        release(offset_of(heap.map));
    }
}

/* Before growing by `size`: a flush is worth its time if much was freed, or much is at stake. */
INLINE bool flush_is_due(uint32_t size) {
    uint32_t enough = heap.end < SMALL_HEAP ? heap.end / SMALL_FLUSH_SHARE : heap.end / FLUSH_SHARE;
    return heap.freed * (GRAIN / 2) > enough || (heap.freed != 0 && size > heap.end / BIG_SHARE);
}

/* ---- Finding room ---- */

/* No bin has a fit. A flush may make one, and otherwise the heap grows. */
OUT_OF_LINE Offset make_room(uint32_t size) {
    catch_up();
    retire_bump();
    if (flush_is_due(size))
        flush();
    Offset block = find_fit(size);
    if (block != 0 || grow_top(size))
        return block != 0 ? block : heap.top;
    flush(); /* The heap is full, so this is the last hope. */
    return heap.end - heap.top >= size ? heap.top : find_fit(size);
}

/* A free block, or the top, with at least `size` bytes; 0 if there can be none. */
INLINE Offset find_room(uint32_t size) {
    Offset block = find_fit(size);
    return block != 0 ? block : heap.end - heap.top >= size ? heap.top : make_room(size);
}

OUT_OF_LINE void *allocate_large(size_t request) {
    if (request == 0 || request > MAX_REQUEST)
        return NULL;
    catch_up();
    uint32_t size = block_size_for(request);
    Offset block = find_room(size);
    if (block == 0)
        return NULL;
    take(block, size);
    *tag_of(block) = size;
    return at(block);
}

OUT_OF_LINE void *cut_from_new_bump(uint32_t size, Tag tag) {
    retire_bump();
    Offset block = find_room(size);
    if (block == 0)
        return NULL;
    uint32_t length = min(block == heap.top ? heap.end - block : free_size(block), MAX_BUMP);
    /* If the top is left where a run may start, the next run leaves no gap. */
    if (block == heap.top && length >= size + RUN)
        length -= (block + length) % RUN;
    take(block, length);
    heap.bump = block + size;
    heap.bump_end = block + length;
    *tag_of(block) = tag;
    return at(block);
}

/* Takes a small block from the start of the bump. */
INLINE void *cut(uint32_t size, size_t class_id) {
    Offset block = heap.bump;
    if (!USUALLY(heap.bump_end - block >= size))
        return cut_from_new_bump(size, small_tag(size, class_id));
    heap.bump = block + size;
    *tag_of(block) = small_tag(size, class_id);
    return at(block);
}

/* ---- Popular classes ---- */

/* Fills the class's quick list as well. A list that is seldom empty is a branch that is
 * seldom mispredicted. */
static void *cut_in_bulk(uint32_t size, size_t class_id) {
    uint32_t budget = min(heap.end / BULK_SHARE, MAX_BULK);
    void *first = cut(size, class_id);
    if (budget < 4 * size) {
        tables()->demand[class_id] = 0;
        return first;
    }
    Offset block = heap.bump;
    Offset end = block + min(heap.bump_end - block, budget);
    Offset *link = &tables()->quick[class_id];
    Offset rest = *link;
    for (; end - block >= size; block += size) {
        *link = block;
        link = at(block);
        *tag_of(block) = small_tag(size, class_id);
    }
    *link = rest;
    heap.bump = block;
    return first;
}

/* Makes the map long enough for new runs anywhere, even at the top. */
static bool extend_map(void) {
    size_t length = heap.end / RUN + MAX_NEW_RUNS + 2;
    if (length <= heap.map_length)
        return true;
    length += length / 2 + 64;
    uint8_t *map = allocate_large(length);
    if (map == NULL)
        return false;
    memset(map, 0, length);
    if (heap.map_length != 0) {
        memcpy(map, heap.map, heap.map_length);
        release(offset_of(heap.map));
    }
    heap.map = map;
    heap.map_length = length;
    return true;
}

INLINE uint32_t gap_before_run(Offset block) {
    return (0 - block) % RUN;
}

/* Makes a block of RUN bytes a run, and puts its slots on the class's quick list. */
static void start_run(Offset start, size_t class_id) {
    *tag_of(start) = RUN;
    heap.map[start / RUN] = (uint8_t)(MARKED + class_id);
    heap.run_count++;
    run_at(start)->free_count = 0;

    uint32_t step = slot_size(class_id);
    char *base = heap.base;
    Offset slot = start;
    for (; slot + 2 * step <= start + SLOT_SPACE; slot += step)
        *(Offset *)(void *)(base + slot) = slot + step;
    *(Offset *)at(slot) = tables()->quick[class_id];
    tables()->quick[class_id] = start;
}

/* Cuts runs from a free block, or from the top. The last goes on the list first, so that the slots
 * are handed out in order. */
static void make_runs(Offset block, uint32_t count, size_t class_id) {
    uint32_t gap = gap_before_run(block);
    take(block, gap + count * RUN);
    while (count-- > 0)
        start_run(block + gap + count * RUN, class_id);
    if (gap != 0) {
        *tag_of(block + gap) |= AFTER_FREE;
        bin_insert(block, gap);
    }
}

/* A free block that has room for a run where one may start; or 0. */
static Offset find_fit_for_run(void) {
    Offset block = find_fit(RUN);
    return block != 0 && free_size(block) < gap_before_run(block) + RUN ? find_fit(2 * RUN) : block;
}

/* Fills the class's empty quick list with slots, if memory can be had for them. */
static void fetch_slots(size_t class_id) {
    Offset open = tables()->open_runs[slot_index(class_id)];
    if (open != 0) {
        Run *run = at(open);
        list_remove(open);
        run->free_count = 0;
        tables()->quick[class_id] = open - SLOT_SPACE + run->first_free;
        return;
    }
    catch_up();
    if (!extend_map())
        return;
    Offset block = find_fit_for_run();
    if (block != 0) {
        make_runs(block, 1, class_id);
        return;
    }

    if (heap.bump_end == heap.top && gap_before_run(heap.top) != 0)
        retire_bump();
    uint32_t count = min(1 + heap.end / RUNS_SHARE / RUN, MAX_NEW_RUNS);
    uint32_t size = gap_before_run(heap.top) + count * RUN;
    if (heap.end - heap.top < size && flush_is_due(RUN)) {
        flush();
        fetch_slots(class_id);
    } else if (grow_top(size)) {
        make_runs(heap.top, count, class_id);
    }
}

INLINE void *pop(Offset *head) {
    Offset *block = at(*head);
    *head = *block;
    return block;
}

OUT_OF_LINE void *allocate_popular(uint32_t size, size_t class_id) {
    tables()->demand[class_id] = POPULAR;
    if (!gets_runs(class_id))
        return cut_in_bulk(size, class_id);
    fetch_slots(class_id);
    Offset *head = &tables()->quick[class_id];
    return *head != 0 ? pop(head) : cut(size, class_id);
}

/* ---- Allocating ---- */

INLINE void *allocate(size_t request) {
    if (!USUALLY(request - 1 < MAX_SMALL))
        return allocate_large(request);
    size_t class_id = class_of(request);
    Offset *head = &tables()->quick[class_id];
    if (USUALLY(*head != 0))
        return pop(head);
    if (USUALLY(++tables()->demand[class_id] < POPULAR))
        return cut(block_size_for(request), class_id);
    return allocate_popular(block_size_for(request), class_id);
}

/* ---- Resizing a large block. Each returns where it now is, or 0 if it has to move. ---- */

/* Moves a block down by `distance`, into the free block before it. Its tag is left to write. */
static Offset slide_down(Offset block, uint32_t size, uint32_t distance) {
    uint32_t before = free_before(block);
    bin_remove(block - before, before);
    memmove(at(block - distance), at(block), size - TAG);
    *tag_of(block - distance) = distance < before ? AFTER_FREE : 0;
    if (distance < before)
        bin_insert(block - before, before - distance);
    return block - distance;
}

/* For the last block, when the top is too short. A hole before it is used first, if that is worth
 * the copy. Part of the hole stays, or the next small block would land just behind this one. */
static Offset grow_last(Offset block, uint32_t have, uint32_t want) {
    retire_bump();
    if (heap.freed != 0)
        flush();
    uint32_t before = free_before(block);
    bool slides = before >= max(have / 16, MAX_SMALL);
    if (!slides && find_fit(want) != 0)
        return 0;
    uint32_t distance = slides ? before - ROUND_UP(before / 8) : 0;
    if (want > have + distance && !grow_top(want - have - distance))
        return 0;
    if (slides)
        block = slide_down(block, have, distance);
    heap.top = block + want;
    return block;
}

static Offset grow_block(Offset block, uint32_t have, uint32_t want) {
    Offset next = block + have;
    if (next == heap.bump)
        retire_bump();
    uint32_t after = next == heap.top ? heap.end - next : free_at(next);
    if (after >= want - have) {
        take(next, want - have);
        return block;
    }
    return next == heap.top ? grow_last(block, have, want) : 0;
}

OUT_OF_LINE Offset resize_block(Offset block, uint32_t want) {
    catch_up();
    uint32_t have = used_size(block);
    if (want <= have)
        release_range(block + want, block + have);
    else if ((block = grow_block(block, have, want)) == 0)
        return 0;
    *tag_of(block) = want | (*tag_of(block) & AFTER_FREE);
    return block;
}

/* ---- The interface ---- */

int mm_init(void) {
    memset(&heap, 0, sizeof heap);
    heap.base = mem_sbrk(FIRST_BLOCK);
    if (heap.base == (void *)-1)
        return -1;
    memset(tables(), 0, sizeof(Tables));
    heap.top = heap.end = FIRST_BLOCK;
    return 0;
}

ENTRY void *mm_malloc(size_t size) {
    return allocate(size);
}

/* It frees the block of the call before. By now that one's tag is in the cache, and the next
 * mm_malloc seldom has to wait for the list that it goes on. */
ENTRY void mm_free(void *ptr) {
    void *earlier = heap.last_freed;
    __builtin_prefetch((void *)((uintptr_t)ptr - TAG), 1);
    heap.last_freed = ptr;
    if (USUALLY(earlier != NULL))
        deallocate(earlier);
}

void *mm_realloc(void *ptr, size_t size) {
    if (ptr == NULL)
        return mm_malloc(size);
    if (size == 0)
        mm_free(ptr);
    if (size == 0 || size > MAX_REQUEST)
        return NULL;

    Offset block = offset_of(ptr);
    size_t mark = run_mark(block);
    size_t room = mark != 0 ? slot_size(mark - MARKED) : used_size(block) - TAG;
    if (size <= room && room - size < GRAIN)
        return ptr;
    if (size > MAX_SMALL && mark == 0 && (block = resize_block(block, block_size_for(size))) != 0)
        return at(block);
    void *moved = allocate(size);
    if (moved == NULL)
        return size <= room ? ptr : NULL;
    memcpy(moved, ptr, size < room ? size : room);
    deallocate(ptr);
    return moved;
}

void *mm_calloc(size_t count, size_t size) {
    size_t bytes = 0;
    void *ptr = __builtin_mul_overflow(count, size, &bytes) ? NULL : mm_malloc(bytes);
    return ptr != NULL ? memset(ptr, 0, bytes) : NULL;
}

/* ---- The heap checker. It tests each offset before it follows it. ---- */

typedef struct {
    int line;
    uint32_t binned;    /* counted up in the row, then down in the bins */
    uint32_t open_runs; /* likewise */
    uint32_t runs;
    bool map_seen;
} Check;

static bool broken(const Check *check, Offset block, const char *what) {
    if (check->line != 0)
        fprintf(stderr, "line %d: ", check->line);
    fprintf(stderr, "mm_checkheap: block heap+0x%x: %s\n", (unsigned)block, what);
    return false;
}

static bool is_in_row(Offset block) {
    return block >= FIRST_BLOCK && block < heap.top && block % GRAIN == 0;
}

static bool is_slot(Offset slot, size_t class_id) {
    return is_in_row(slot) && run_mark(slot) == MARKED + class_id && slot_size(class_id) != 0 &&
           slot % RUN % slot_size(class_id) == 0 && slot % RUN + slot_size(class_id) <= SLOT_SPACE;
}

static bool check_run(Check *check, Offset start) {
    size_t class_id = run_mark(start) - MARKED;
    if (start % RUN != 0 || (*tag_of(start) & ~AFTER_FREE) != RUN || !class_id ||
        !gets_runs(class_id))
        return broken(check, start, "the map calls it a run, but it is none");
    const Run *run = run_at(start);
    Offset slot = run->free_count != 0 ? start + run->first_free : 0;
    for (uint32_t i = 0; i < run->free_count; i++, slot = *(Offset *)at(slot)) {
        if (slot / RUN != start / RUN || !is_slot(slot, class_id))
            return broken(check, start, "its free list leaves its slots");
    }
    check->runs++;
    check->open_runs += run->free_count != 0;
    return slot == 0 || broken(check, start, "its free list is longer than its count");
}

static bool check_row(Check *check) {
    bool after_free = false;
    Offset block = FIRST_BLOCK;
    while (block != heap.top) {
        if (block == heap.bump && block != heap.bump_end) {
            if (after_free || heap.bump_end < block || heap.bump_end > heap.top)
                return broken(check, block, "the bump follows a free block, or leaves the row");
            block = heap.bump_end;
            continue;
        }
        Tag tag = *tag_of(block);
        uint32_t size = tag & FREE ? tag & ~FLAGS : used_size(block);
        if (size == 0 || size % GRAIN != 0 || size > heap.top - block)
            return broken(check, block, "its size is 0, not whole grains, or past the top");
        if (after_free != ((tag & AFTER_FREE) != 0) || (after_free && tag & FREE))
            return broken(check, block, "it is wrong about the block before, or not merged");
        after_free = tag & FREE;
        if (after_free && *footer_before(block + size) != size)
            return broken(check, block, "its footer differs from its tag");
        if (run_mark(block) != 0 && !check_run(check, block))
            return false;
        check->binned += after_free && belongs_in_bin(size);
        check->map_seen = check->map_seen || (at(block) == heap.map && size > heap.map_length);
        block += size;
    }
    return !after_free || broken(check, block, "the top follows a free block");
}

static bool check_lists(Check *check) {
    for (uint32_t list = 0; list < BINS + SLOT_SIZES; list++) {
        bool is_bin = list < BINS;
        const Offset *head = is_bin ? &tables()->bins[list] : &tables()->open_runs[list - BINS];
        uint32_t *expected = is_bin ? &check->binned : &check->open_runs;
        Offset previous = offset_of(head);
        for (Offset node = *head; node != 0; previous = node, node = links_of(node)->next) {
            if (!is_in_row(node) || links_of(node)->previous != previous || (*expected)-- == 0)
                return broken(check, previous, "its link is wrong");
            bool belongs = is_bin ? free_at(node) != 0 && bin_of(free_size(node)) == list &&
                                        heap.maybe_full >> list & 1
                                  : node % RUN == SLOT_SPACE && ((Run *)at(node))->free_count &&
                                        run_mark(node) == MARKED + 2 * (list - BINS + 1);
            if (!belongs)
                return broken(check, node, "it is in the wrong list");
        }
    }
    return check->binned + check->open_runs == 0 ||
           broken(check, FIRST_BLOCK, "a free block or an open run from here on is in no list");
}

static bool check_quick_lists(const Check *check) {
    uint32_t most = heap.end / GRAIN;
    for (size_t class_id = 1; class_id < CLASSES; class_id++) {
        for (Offset block = tables()->quick[class_id]; block != 0; block = *(Offset *)at(block)) {
            bool belongs = run_mark(block) != 0
                               ? is_slot(block, class_id)
                               : is_in_row(block) && (*tag_of(block) & FREE) == 0 &&
                                     *tag_of(block) >> MARK_SHIFT == MARKED + class_id;
            if (!belongs || most-- == 0)
                return broken(check, block, "it is on the wrong quick list, or on one twice");
        }
    }
    return true;
}

static bool check_map(const Check *check) {
    uint32_t marked = 0;
    for (size_t i = 0; i < heap.map_length; i++)
        marked += heap.map[i] != 0;
    bool agrees = marked == check->runs && heap.run_count == check->runs &&
                  (check->map_seen || heap.map_length == 0);
    return agrees || broken(check, FIRST_BLOCK, "the map disagrees with the runs from here on");
}

bool mm_checkheap(int line) {
    Check check = {.line = line};
    if (heap.end != mem_heapsize() || heap.top > heap.end || heap.top < FIRST_BLOCK)
        return broken(&check, heap.top, "the top is outside the heap");
    return check_row(&check) && check_lists(&check) && check_quick_lists(&check) &&
           check_map(&check);
}
