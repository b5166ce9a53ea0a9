#define MEMLIB_DRIVER
#include <errno.h>
#include <string.h>

#include "memlib.h"
#include "unit.h"

static void grows_to_100_mib_and_no_further(void) {
    mem_init();
    char *start = mem_sbrk(100 << 20);
    EXPECT(start == mem_heap_lo() && mem_heap_hi() == start + (100 << 20) - 1);
    start[(100 << 20) - 1] = 1;
    errno = 0;
    EXPECT(mem_sbrk(1) == (void *)-1 && errno == ENOMEM);
    EXPECT(mem_sbrk(-8) == (void *)-1 && mem_sbrk(INTPTR_MAX) == (void *)-1);
    EXPECT(mem_heapsize() == 100 << 20);
}

static void keeps_its_contents_and_its_high_water_over_a_reset(void) {
    EXPECT(mmkit_heap_map(4096) == 0);
    memcpy(mem_sbrk(64), "kept", 5);
    mem_reset_brk();
    EXPECT(strcmp(mem_sbrk(8), "kept") == 0);
    EXPECT(mem_heapsize() == 8 && mmkit_heap_use().high_water == 64);
}

static void starts_where_32_bit_offsets_work(void) {
    EXPECT(mmkit_heap_map(4096) == 0);
    EXPECT((uintptr_t)mem_heap_lo() % (sizeof(void *) > 4 ? (uint64_t)1 << 32 : 4096) == 0);
}

static void reads_and_writes_part_of_a_word(void) {
    unsigned char bytes[4] = {9, 9, 9, 9};
    mem_write(bytes, 0x11223344, 3);
    EXPECT(bytes[0] == 0x44 && bytes[2] == 0x22 && bytes[3] == 9 && mem_read(bytes, 2) == 0x3344);
}

int main(void) {
    RUN(grows_to_100_mib_and_no_further);
    RUN(keeps_its_contents_and_its_high_water_over_a_reset);
    RUN(starts_where_32_bit_offsets_work);
    RUN(reads_and_writes_part_of_a_word);
    return 0;
}
