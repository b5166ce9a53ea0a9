/* The ways in which a heap can break its own design, and the check for them. */
#ifndef BREACH_H
#define BREACH_H

#include "design.h"

typedef enum {
    BREACH_ROW,       /* The sizes no longer lead from block to block, and to the end. */
    BREACH_TOO_SMALL, /* for its payload */
    BREACH_LIVE_FREE, /* A live block is marked free. */
    BREACH_LEAK,      /* One that is not live is marked as used. */
    BREACH_FOOTER,
    BREACH_NEIGHBOUR_BIT,
    BREACH_STALE_LINK, /* It leads to no free block. */
    BREACH_CYCLE,
    BREACH_BACK_LINK,
    BREACH_UNLISTED,
    BREACH_CURSOR,
    BREACH_KIND_COUNT
} BreachKind;

typedef struct {
    bool is_found;
    bool was_block; /* One started there before this call. The caller may set this. */
    uint64_t block; /* the payload of the block in question */
    uint64_t word;  /* the address of the word that is wrong */
    uint64_t other; /* of a word that disagrees with it, or 0 */
} Breach;

/* Finds the first breach of each kind. If the row is broken, nothing else can be told. */
void breach_check(const Design *design, const Heap *heap, const BlockRow *row,
                  Breach found[BREACH_KIND_COUNT]);
/* Does this root, from design_next_root, start a free list? */
bool breach_is_list_head(const Design *design, const Heap *heap, const BlockRow *row,
                         uint64_t word);
/* Says what is wrong, in a sentence. The caller frees it. */
char *breach_words(const Design *design, const Heap *heap, const BlockRow *row, BreachKind kind,
                   Breach breach);

#endif
