/* Seeded property tests, linked with each allocator at each alignment. They share no checking code
 * with the driver. */
#define MEMLIB_DRIVER
#include <string.h>

#include "config.h"
#include "driver/base/support.h"
#include "memlib.h"
#include "mm.h"
#include "unit.h"

#ifndef LAST_SEED
#define LAST_SEED 15 /* raise it for a longer hunt */
#endif

enum { PLACES = 1500, LARGE = 9 << 20 /* fast.c makes many runs at once in such a heap */ };

static struct {
    unsigned char *data;
    size_t size;
    unsigned char mark;
} held[PLACES];

static uint64_t state;

static size_t draw(size_t bound) {
    return (size_t)random_below(&state, bound);
}

static void restart(size_t limit) {
    EXPECT(mmkit_heap_map(limit) == 0);
    memset(mem_sbrk((intptr_t)limit), 0xd7, smaller_of(limit, 1 << 20)); /* a used heap */
    mem_reset_brk();
    memset(held, 0, sizeof held);
    EXPECT(mm_init() == 0);
}

static bool has_mark(const unsigned char *data, size_t size, unsigned char mark) {
    for (size_t i = 0; i < size; i++) {
        if (data[i] != (unsigned char)(mark + i % 251))
            return false;
    }
    return true;
}

static void release(size_t place) {
    EXPECT(has_mark(held[place].data, held[place].size, held[place].mark));
    mm_free(held[place].data);
    held[place].data = NULL;
    held[place].size = 0;
}

/* Returns false if the allocator refused. */
static bool resize(size_t place, size_t size) {
    size_t kept = (size_t)smaller_of(size, held[place].size);
    bool zeroed = held[place].data == NULL && draw(8) == 0;
    unsigned char *data = zeroed                     ? mm_calloc(1, size)
                          : held[place].data != NULL ? mm_realloc(held[place].data, size)
                                                     : mm_malloc(size);
    if (data == NULL)
        return false;
    EXPECT((uintptr_t)data % MM_ALIGNMENT == 0);
    EXPECT((void *)data >= mem_heap_lo() && (void *)(data + size - 1) <= mem_heap_hi());
    EXPECT(has_mark(data, kept, held[place].mark));
    EXPECT(!zeroed || (data[0] == 0 && memcmp(data, data + 1, size - 1) == 0));
    held[place].data = data;
    held[place].size = size;
    held[place].mark = (unsigned char)draw(256);
    for (size_t i = 0; i < size; i++)
        data[i] = (unsigned char)(held[place].mark + i % 251);
    return true;
}

/* Sizes and the share of frees change by phase. Returns how many requests were refused. */
static int churn(uint64_t seed, size_t places, int steps, int check_every) {
    size_t largest = 1;
    size_t favourite = 0;
    size_t frees = 0;
    int refused = 0;
    state = seed;
    for (int step = 0; step < steps && unit_problems == 0; step++) {
        if (step % 2000 == 0) {
            largest = (size_t)8 << draw(11);
            favourite = draw(2) ? 8 * (1 + draw(16)) : 0;
            frees = 1 + draw(9);
        }
        size_t place = draw(places);
        if (draw(10) < frees)
            release(place);
        else if (favourite != 0 && draw(4) != 0)
            refused += !resize(place, favourite);
        else
            refused += !resize(place, 1 + draw(draw(50) == 0 ? 20000 : largest));
        if (step % check_every == 0)
            EXPECT(mm_checkheap(__LINE__));
    }
    for (size_t place = 0; place < places && unit_problems == 0; place++)
        release(place);
    EXPECT(mm_checkheap(__LINE__));
    return refused;
}

static void sound_after_every_call(void) {
    for (uint64_t seed = 1; seed <= 4; seed++) {
        restart(16 << 20);
        EXPECT(churn(seed, 40 * (size_t)seed, 8000, 1) == 0);
    }
}

static void sound_over_long_runs(void) {
    for (uint64_t seed = 11; seed <= LAST_SEED; seed++) {
        restart(64 << 20);
        void *ballast = seed % 2 ? mm_malloc(LARGE) : NULL;
        EXPECT(churn(seed, PLACES, 60000, 101) == 0);
        mm_free(ballast);
        size_t size = mem_heapsize(); /* any block that was lost on the way would split it */
        EXPECT(mm_malloc(size - 1024) != NULL && mem_heapsize() == size);
    }
}

static void sound_when_the_heap_runs_out(void) {
    for (uint64_t seed = 11; seed <= LAST_SEED; seed++) {
        restart((size_t)(40 + 8 * (seed % 8)) << 10);
        EXPECT(churn(seed, 900, 20000, 23) > 0);
    }
}

static void freed_memory_serves_any_size(void) {
    restart(16 << 20);
    for (size_t size = 24; size < 3000; size = size * 3 / 2) {
        size_t count = (size_t)smaller_of(PLACES, 100000 / size);
        for (size_t place = 0; place < count; place++)
            EXPECT(resize(place, size));
        for (size_t place = 0; place < count; place++)
            release(place);
    }
    EXPECT(mm_malloc(90000) != NULL);
    EXPECT(mem_heapsize() < 160000);
}

static void the_last_block_freed_serves_small_ones(void) {
    for (size_t size = 8; size <= 200; size += 8) {
        restart(16 << 20);
        mm_free(mm_malloc(size % 3 == 0 ? LARGE : 400000));
        size_t heap_size = mem_heapsize();
        for (size_t place = 0; place < PLACES; place++)
            EXPECT(resize(place, size));
        EXPECT(mem_heapsize() == heap_size);
    }
}

static void refuses_sizes_that_would_wrap(void) {
    restart(1 << 20);
    EXPECT(resize(0, 100));
    for (size_t below = 0; below < 5000; below += 1 + below / 8) {
        size_t sizes[] = {SIZE_MAX - below, SIZE_MAX / 2 - below, (size_t)UINT32_MAX - below,
                          (size_t)UINT32_MAX + 1 + below};
        for (size_t i = 0; i < (sizeof(size_t) > 4 ? 4U : 3U); i++) {
            EXPECT(mm_malloc(sizes[i]) == NULL);
            EXPECT(mm_realloc(held[0].data, sizes[i]) == NULL);
        }
    }
    EXPECT(mm_calloc(SIZE_MAX / 8 + 2, 8) == NULL);
    EXPECT(mm_malloc(0) == NULL && mm_calloc(0, 8) == NULL && mm_realloc(NULL, 0) == NULL);
    release(0);
    EXPECT(mm_checkheap(__LINE__));
}

static void checker_sees_an_overrun(void) {
    restart(1 << 20);
    for (size_t place = 0; place < 3; place++)
        EXPECT(resize(place, 2000));
    release(1);
    EXPECT(mm_checkheap(__LINE__));
    unsigned char *lowest = held[0].data < held[2].data ? held[0].data : held[2].data;
    memset(lowest + 2000, 0x7e, 64);
    EXPECT(!mm_checkheap(__LINE__));
}

int main(void) {
    RUN(sound_after_every_call);
    RUN(sound_over_long_runs);
    RUN(sound_when_the_heap_runs_out);
    RUN(freed_memory_serves_any_size);
    RUN(the_last_block_freed_serves_small_ones);
    RUN(refuses_sizes_that_would_wrap);
    RUN(checker_sees_an_overrun);
    return 0;
}
