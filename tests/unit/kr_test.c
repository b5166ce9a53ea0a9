/* What allocators/kr.c does beyond mm.h. */
#include <string.h>

#include "memlib.h"
#include "mm.h"
#include "unit.h"

size_t bfree(void *array, size_t size);

static void restart(void) {
    mem_init();
    EXPECT(mm_init() == 0);
}

static void hands_out_the_tail_of_1024_units(void) {
    restart();
    char *first = mm_malloc(1);
    char *second = mm_malloc(1);
    size_t unit = (size_t)(first - second) / 2;
    EXPECT(unit % _Alignof(max_align_t) == 0 && mem_heapsize() == 1024 * unit);
    EXPECT(first + unit - 1 == mem_heap_hi());
}

static void survives_double_and_wild_frees(void) {
    restart();
    char *blocks[4];
    for (int i = 0; i < 4; i++)
        blocks[i] = memset(mm_malloc(96), 0, 96);
    mm_free(blocks[2]);
    mm_free(blocks[1]);
    char local[64];
    char *bad[] = {blocks[1], blocks[2], blocks[0] + 32, blocks[0] + 1, local + 32, (char *)64};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        mm_free(bad[i]);
        EXPECT(mm_realloc(bad[i], 8) == NULL && mm_checkheap(__LINE__));
    }
    size_t before = mem_heapsize();
    mm_free(blocks[0]);
    mm_free(blocks[3]);
    EXPECT(mm_malloc(before - 64) != NULL && mem_heapsize() == before);
}

static void uses_a_donated_array_however_aligned(void) {
    static char array[1100];
    for (size_t skew = 0; skew < 33; skew++) {
        restart();
        memset(array, 'x', sizeof array);
        EXPECT(bfree(array + skew, 1000) > 940);
        char *block = mm_malloc(900);
        EXPECT(block > array + skew && block + 900 <= array + skew + 1000 && mem_heapsize() == 0);
        EXPECT((uintptr_t)block % _Alignof(max_align_t) == 0 && array[skew + 1000] == 'x');
        mm_free(block);
        EXPECT(mm_checkheap(__LINE__) && mm_malloc(900) == block);
    }
}

static void refuses_useless_donations(void) {
    static char array[512];
    restart();
    EXPECT(bfree(array, 8) == 0 && bfree(NULL, 512) == 0 && bfree(mm_malloc(512), 512) == 0);
    EXPECT(bfree(array, 512) > 0 && bfree(array + 100, 400) == 0 && mm_checkheap(__LINE__));
}

static void leaves_gaps_between_chunks_alone(void) {
    restart();
    void *first = mm_malloc(20000);
    char *gap = memset(mem_sbrk(13), 'g', 13);
    void *second = mm_malloc(20000);
    mm_free(first);
    mm_free(second);
    memset(mm_malloc(40000), 0, 40000);
    EXPECT(memcmp(gap, "ggggggggggggg", 13) == 0 && mm_checkheap(__LINE__));
}

int main(void) {
    RUN(hands_out_the_tail_of_1024_units);
    RUN(survives_double_and_wild_frees);
    RUN(uses_a_donated_array_however_aligned);
    RUN(refuses_useless_donations);
    RUN(leaves_gaps_between_chunks_alone);
    return 0;
}
