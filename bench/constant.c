/* Constant time for every call, and no care for space: what is left to measure is the driver. It
 * keeps one free list for each power of two. */
#include <string.h>

#include "config.h"
#include "memlib.h"
#include "mm.h"

enum { RANKS = 30, HEADER = 16 };

static void *free_lists[RANKS];

static size_t *rank_of(void *ptr) {
    return (size_t *)ptr - 1;
}

int mm_init(void) {
    memset(free_lists, 0, sizeof free_lists);
    return 0;
}

void *mm_malloc(size_t size) {
    size_t rank = 4;
    while (rank < RANKS && (size_t)1 << rank < size)
        rank++;
    if (size == 0 || rank == RANKS)
        return NULL;
    char *block = free_lists[rank];
    if (block != NULL) {
        memcpy(&free_lists[rank], block, sizeof(void *));
        return block;
    }
    block = mem_sbrk(HEADER + ((intptr_t)1 << rank));
    if (block == (void *)-1)
        return NULL;
    *rank_of(block + HEADER) = rank;
    return block + HEADER;
}

void mm_free(void *ptr) {
    if (ptr != NULL) {
        memcpy(ptr, &free_lists[*rank_of(ptr)], sizeof(void *));
        free_lists[*rank_of(ptr)] = ptr;
    }
}

void *mm_realloc(void *ptr, size_t size) {
    size_t room = ptr != NULL ? (size_t)1 << *rank_of(ptr) : 0;
    if (size != 0 && size <= room)
        return ptr;
    void *moved = mm_malloc(size);
    if (moved != NULL && ptr != NULL)
        memcpy(moved, ptr, room);
    if (moved != NULL || size == 0)
        mm_free(ptr);
    return moved;
}
