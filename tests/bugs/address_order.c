/*
 * My allocator keeps the free chunks in one singly linked list, sorted by
 * address. Because of that I do not need footers: when a chunk is freed, the
 * only chunks it can touch are the ones on either side of it in the list.
 *
 * Every chunk starts with a struct Chunk. Its size counts only the data bytes,
 * NOT the header. There is no prologue and no epilogue.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "memlib.h"
#include "mm.h"

typedef struct Chunk {
    uint32_t size;
    uint32_t free;
    struct Chunk *nextFree;
} Chunk;

#define HEADER_BYTES ((sizeof(Chunk) + 7) / 8 * 8)
#define MIN_DATA 8
#define MIN_GROWTH 1024
#define MAX_REQUEST 1000000000

static Chunk *freeList = NULL;  /* the free chunk with the lowest address */
static Chunk *lastChunk = NULL; /* the chunk that ends at the break */

static size_t roundUp(size_t bytes) {
    size_t leftOver = bytes % 8;
    if (leftOver == 0) {
        return bytes;
    }
    return bytes + 8 - leftOver;
}

static void *dataOf(Chunk *chunk) {
    return (char *)chunk + HEADER_BYTES;
}

static Chunk *chunkOf(void *data) {
    return (Chunk *)((char *)data - HEADER_BYTES);
}

static Chunk *chunkAfter(Chunk *chunk) {
    return (Chunk *)((char *)dataOf(chunk) + chunk->size);
}

/* Returns the last free chunk below this one, or NULL if there is none. */
static Chunk *findPrevious(Chunk *chunk) {
    Chunk *previous = NULL;
    Chunk *current = freeList;
    while (current != NULL && current < chunk) {
        previous = current;
        current = current->nextFree;
    }
    return previous;
}

static void removeFromList(Chunk *chunk) {
    Chunk *previous = findPrevious(chunk);
    if (previous == NULL) {
        freeList = chunk->nextFree;
    } else {
        previous->nextFree = chunk->nextFree;
    }
}

/* Makes two touching chunks into one. Does not change the list. */
static void swallow(Chunk *lower, Chunk *upper) {
    lower->size += HEADER_BYTES + upper->size;
    if (upper == lastChunk) {
        lastChunk = lower;
    }
}

static void addToList(Chunk *chunk) {
    Chunk *below = findPrevious(chunk);
    Chunk *above = (below == NULL) ? freeList : below->nextFree;

    chunk->free = true;
    chunk->nextFree = above;
    if (below == NULL) {
        freeList = chunk;
    } else {
        below->nextFree = chunk;
    }

    if (above != NULL && chunkAfter(chunk) == above) {
        swallow(chunk, above);
        chunk->nextFree = above->nextFree;
    }
    if (below != NULL && chunkAfter(below) == chunk) {
        swallow(below, chunk);
        below->nextFree = chunk->nextFree;
    }
}

/* Gives back the end of a used chunk if it is big enough to be a chunk itself. */
static void trimChunk(Chunk *chunk, size_t needed) {
    if (chunk->size < needed + HEADER_BYTES + MIN_DATA) {
        return;
    }
    Chunk *tail = (Chunk *)((char *)dataOf(chunk) + needed);
    tail->size = chunk->size - needed - HEADER_BYTES;
    chunk->size = needed;
    if (chunk == lastChunk) {
        lastChunk = tail;
    }
    addToList(tail);
}

static Chunk *firstBigEnough(size_t needed) {
    Chunk *candidate = freeList;
    while (candidate != NULL && candidate->size < needed) {
        candidate = candidate->nextFree;
    }
    return candidate;
}

static bool stretchLastChunk(size_t needed) {
    size_t missing = needed - lastChunk->size;
    if (mem_sbrk((intptr_t)missing) == (void *)-1) {
        return false;
    }
    lastChunk->size += missing;
    return true;
}

/* Returns a chunk at the end of the heap that is not in the list. */
static Chunk *requestSpace(size_t needed) {
    if (lastChunk != NULL && lastChunk->free) {
        if (!stretchLastChunk(needed)) {
            return NULL;
        }
        removeFromList(lastChunk);
        return lastChunk;
    }

    size_t amount = (needed < MIN_GROWTH) ? MIN_GROWTH : needed;
    Chunk *fresh = mem_sbrk((intptr_t)(HEADER_BYTES + amount));
    if (fresh == (void *)-1) {
        return NULL;
    }
    fresh->size = amount;
    lastChunk = fresh;
    return fresh;
}

int mm_init(void) {
    freeList = NULL;
    lastChunk = NULL;
    return 0;
}

void *mm_malloc(size_t size) {
    if (size == 0 || size > MAX_REQUEST) {
        return NULL;
    }
    size_t needed = roundUp(size);
    Chunk *found = firstBigEnough(needed);
    if (found != NULL) {
        removeFromList(found);
    } else {
        found = requestSpace(needed);
        if (found == NULL) {
            return NULL;
        }
    }
    found->free = false;
    trimChunk(found, needed);
    return dataOf(found);
}

void mm_free(void *ptr) {
    if (ptr == NULL) {
        return;
    }
    addToList(chunkOf(ptr));
}

void *mm_realloc(void *ptr, size_t size) {
    if (ptr == NULL) {
        return mm_malloc(size);
    }
    if (size == 0) {
        mm_free(ptr);
        return NULL;
    }
    if (size > MAX_REQUEST) {
        return NULL;
    }

    Chunk *chunk = chunkOf(ptr);
    size_t newSize = roundUp(size);
    if (newSize <= chunk->size) {
        trimChunk(chunk, newSize);
        return ptr;
    }
    if (chunk == lastChunk) {
        return stretchLastChunk(newSize) ? ptr : NULL;
    }

    Chunk *neighbor = chunkAfter(chunk);
    if (neighbor->free && chunk->size + HEADER_BYTES + neighbor->size >= newSize) {
        removeFromList(neighbor);
        swallow(chunk, neighbor);
        trimChunk(chunk, newSize);
        return ptr;
    }

    void *newData = mm_malloc(size);
    if (newData == NULL) {
        return NULL;
    }
    memcpy(newData, ptr, chunk->size);
    mm_free(ptr);
    return newData;
}

#ifndef NO_CHECKER
static bool checkFailed(int line, const char *message, Chunk *where) {
    printf("Heap check from line %d failed at %p: %s\n", line, (void *)where, message);
    return false;
}

/* Walks the heap and the list together, since they are in the same order. */
bool mm_checkheap(int line) {
    char *heapEnd = (char *)mem_heap_lo() + mem_heapsize();
    Chunk *expected = freeList;
    Chunk *seen = NULL;

    for (Chunk *c = mem_heap_lo(); (char *)c < heapEnd; c = chunkAfter(c)) {
        if (c->size % 8 != 0 || (char *)chunkAfter(c) > heapEnd) {
            return checkFailed(line, "the size makes no sense", c);
        }
        if (c->free) {
            if (c != expected) {
                return checkFailed(line, "this free chunk is not next in the list", c);
            }
            if (seen != NULL && seen->free) {
                return checkFailed(line, "this chunk should have been merged", c);
            }
            expected = c->nextFree;
        }
        seen = c;
    }
    if (expected != NULL) {
        return checkFailed(line, "the list has a chunk that is not free", expected);
    }
    if (seen != lastChunk) {
        return checkFailed(line, "lastChunk is wrong", lastChunk);
    }
    return true;
}
#endif
