/* The one place in the driver that knows a block layout: mm.c's, which is the textbook's. It only
 * adds detail to reports and pictures, and only for a heap that is laid out so after mm_init. */
#ifndef TAGS_H
#define TAGS_H

#include "worker.h"

enum { TAGS_PROLOGUE = 8 }; /* the offset of the first bp */

/* The block whose payload starts at `bp`, an offset within the heap. A footer that would lie
 * outside the heap reads as 0. */
TagRecord mmkit_tags_at(size_t bp);
/* The offset of the first bp whose tags are wrong, or 0 if all are right. */
size_t mmkit_tags_first_bad(void);
/* In a heap whose tags are right: the first block at or after the offset; the first free block of
 * at least that size, or the epilogue. */
TagRecord mmkit_tags_from(size_t offset);
TagRecord mmkit_tags_first_fit(size_t size);

/* Adds the blocks that are new since the last call to the worker's tag records. */
void mmkit_tags_record(Worker *worker);

static inline uint32_t mmkit_tag_size(uint32_t tag) {
    return tag & ~7U;
}

#endif
