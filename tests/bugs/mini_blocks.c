/**
 * @file mini_blocks.c
 * @brief Segregated lists with mini blocks and no footers on allocated blocks.
 *
 * A header holds the size and three flags: allocated, previous block allocated,
 * previous block mini. A mini block is 16 bytes, which leaves room for one link
 * and no footer, so bucket 0 is singly linked. The others are doubly linked.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "memlib.h"

#define NUM_BUCKETS 14

typedef uint64_t word_t;

typedef struct block {
    word_t header;
    struct block *next; // the payload starts here
    struct block *prev; // not in mini blocks
} block_t;

static const size_t word_size = sizeof(word_t);
static const size_t mini_size = 16;
static const size_t growth = 4096;
static const word_t alloc_flag = 0x1;
static const word_t prev_alloc_flag = 0x2;
static const word_t prev_mini_flag = 0x4;

static block_t *first_block;
static block_t *buckets[NUM_BUCKETS];

static size_t size_of(const block_t *block) {
    return (size_t)(block->header & ~(word_t)0xF);
}

static bool has_flag(const block_t *block, word_t flag) {
    return (block->header & flag) != 0;
}

static block_t *block_of(void *payload) {
    return (block_t *)((char *)payload - word_size);
}

static word_t *footer_of(block_t *block) {
    return (word_t *)((char *)block + size_of(block) - word_size);
}

static block_t *right_neighbor(block_t *block) {
    return (block_t *)((char *)block + size_of(block));
}

/** @pre The block on the left is free. */
static block_t *left_neighbor(block_t *block) {
    if (has_flag(block, prev_mini_flag)) {
        return (block_t *)((char *)block - mini_size);
    }
    word_t footer = *((word_t *)block - 1);
    return (block_t *)((char *)block - (footer & ~(word_t)0xF));
}

/** @brief Writes a block's tags, and tells its right neighbor about it. */
static void set_block(block_t *block, size_t size, bool alloc) {
    word_t kept = block->header & (prev_alloc_flag | prev_mini_flag);
    block->header = size | kept | (alloc ? alloc_flag : 0);
    if (!alloc && size > mini_size) {
        *footer_of(block) = block->header;
    }

    block_t *right = right_neighbor(block);
    right->header &= ~(prev_alloc_flag | prev_mini_flag);
    right->header |= alloc ? prev_alloc_flag : 0;
    right->header |= size == mini_size ? prev_mini_flag : 0;
}

static int bucket_for(size_t size) {
    int index = 0;
    for (size_t limit = mini_size; size > limit && index < NUM_BUCKETS - 1; limit *= 2) {
        index++;
    }
    return index;
}

static void bucket_add(block_t *block) {
    int index = bucket_for(size_of(block));
    block->next = buckets[index];
    if (index > 0) {
        block->prev = NULL;
        if (block->next != NULL) {
            block->next->prev = block;
        }
    }
    buckets[index] = block;
}

static void mini_remove(block_t *block) {
    if (buckets[0] == block) {
        buckets[0] = block->next;
        return;
    }
    block_t *walker = buckets[0];
    while (walker->next != block) {
        walker = walker->next;
    }
    walker->next = block->next;
}

static void bucket_remove(block_t *block) {
    if (size_of(block) == mini_size) {
        mini_remove(block);
        return;
    }
    if (block->prev != NULL) {
        block->prev->next = block->next;
    } else {
        buckets[bucket_for(size_of(block))] = block->next;
    }
    if (block->next != NULL) {
        block->next->prev = block->prev;
    }
}

/** @brief Frees a block that is in no bucket, joining it with its free neighbors. */
static block_t *coalesce_block(block_t *block) {
    size_t size = size_of(block);
    block_t *right = right_neighbor(block);

    if (!has_flag(right, alloc_flag)) {
        bucket_remove(right);
        size += size_of(right);
    }
    if (!has_flag(block, prev_alloc_flag)) {
        block_t *left = left_neighbor(block);
        bucket_remove(left);
        size += size_of(left);
        block = left;
    }
    set_block(block, size, false);
    bucket_add(block);
    return block;
}

static block_t *grow_heap(size_t size) {
    void *old_break = mem_sbrk((intptr_t)size);
    if (old_break == (void *)-1) {
        return NULL;
    }
    block_t *block = block_of(old_break); // the old epilogue
    block_t *epilogue = (block_t *)((char *)block + size);
    epilogue->header = alloc_flag;
    set_block(block, size, false);
    return coalesce_block(block);
}

static block_t *find_fit(size_t asize) {
    for (int i = bucket_for(asize); i < NUM_BUCKETS; i++) {
        for (block_t *block = buckets[i]; block != NULL; block = block->next) {
            if (size_of(block) >= asize) {
                return block;
            }
        }
    }
    return NULL;
}

static void allocate_block(block_t *block, size_t asize) {
    size_t extra = size_of(block) - asize;

    bucket_remove(block);
    set_block(block, asize, true);
    if (extra > 0) {
        block_t *rest = right_neighbor(block);
        set_block(rest, extra, false);
        bucket_add(rest);
    }
}

#ifndef NO_CHECKER
static bool report(int line, const char *problem, const block_t *block) {
    fprintf(stderr, "[line %d] %s (block %p)\n", line, problem, (const void *)block);
    return false;
}

bool mm_checkheap(int line) {
    long unlisted = 0;
    bool was_alloc = true, was_mini = false;
    block_t *b;

    for (b = first_block; size_of(b) != 0; b = right_neighbor(b)) {
        bool is_free = !has_flag(b, alloc_flag);
        if (has_flag(b, prev_alloc_flag) != was_alloc || has_flag(b, prev_mini_flag) != was_mini) {
            return report(line, "flags do not describe the previous block", b);
        }
        if (is_free && size_of(b) != mini_size && *footer_of(b) != b->header) {
            return report(line, "footer does not match header", b);
        }
        unlisted += is_free;
        was_alloc = !is_free;
        was_mini = size_of(b) == mini_size;
    }
    for (int k = 0; k < NUM_BUCKETS; k++) {
        for (b = buckets[k]; b != NULL; b = b->next) {
            if (--unlisted < 0 || has_flag(b, alloc_flag) || bucket_for(size_of(b)) != k) {
                return report(line, "block does not belong in this bucket", b);
            }
            if (k != 0 && b->next != NULL && b->next->prev != b) {
                return report(line, "next and prev disagree", b);
            }
        }
    }
    return unlisted == 0 || report(line, "a free block is in no bucket", NULL);
}
#endif

bool mm_init(void) {
    word_t *start = mem_sbrk((intptr_t)(2 * word_size));
    if (start == (void *)-1) {
        return false;
    }
    start[0] = alloc_flag;                   // prologue footer
    start[1] = alloc_flag | prev_alloc_flag; // epilogue header
    first_block = (block_t *)&start[1];
    for (int i = 0; i < NUM_BUCKETS; i++) {
        buckets[i] = NULL;
    }
    return grow_heap(growth) != NULL;
}

void *mm_malloc(size_t size) {
    if (size == 0 || size > SIZE_MAX / 4) {
        return NULL;
    }
    size_t asize = (size + word_size + 15) & ~(size_t)15;
    block_t *block = find_fit(asize);
    if (block == NULL) {
#ifndef NO_CHECKER
        assert(mm_checkheap(__LINE__)); // only before growing, or it takes forever
#endif
        block = grow_heap(asize > growth ? asize : growth);
        if (block == NULL) {
            return NULL;
        }
    }
    allocate_block(block, asize);
    return &block->next;
}

void mm_free(void *bp) {
    if (bp != NULL) {
        coalesce_block(block_of(bp));
    }
}

void *mm_realloc(void *ptr, size_t size) {
    if (ptr == NULL) {
        return mm_malloc(size);
    }
    if (size == 0) {
        mm_free(ptr);
        return NULL;
    }
    size_t capacity = size_of(block_of(ptr)) - word_size;
    void *new_ptr = mm_malloc(size);
    if (new_ptr != NULL) {
        memcpy(new_ptr, ptr, size < capacity ? size : capacity);
        mm_free(ptr);
    }
    return new_ptr;
}
