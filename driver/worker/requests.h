/* The allocator as a real program's process calls it: started on first use, with each request
 * written to the journal. The caller holds the lock. */
#ifndef REQUESTS_H
#define REQUESTS_H

#include <stddef.h>

#include "driver/protocol/allocator.h"
#include "driver/protocol/journal.h"
#include "memlib.h"

extern Journal *mmkit_journal; /* NULL until the start */
extern char *mmkit_heap;

/* Returns the most that the heap may grow to. */
size_t mmkit_requests_start(void);
/* Gives a forked child a journal of its own. The parent's had `count` requests at the fork. */
void mmkit_requests_forked(uint64_t count);
_Noreturn void mmkit_complain(Complaint complaint);
/* Makes room among the journal's recent requests. */
void mmkit_requests_file(void);

static inline uint32_t mmkit_block_number(const char *block) {
    return block == NULL ? 0 : (uint32_t)((size_t)(block - mmkit_heap) / BLOCK_UNIT + 1);
}

/* Calls mm_malloc if `block` is NULL, mm_free if `size` is 0, and otherwise mm_realloc. It is
 * inline because a program may make a hundred million requests. */
__attribute__((always_inline)) static inline char *mmkit_request(char *block, size_t size) {
    Journal *journal = mmkit_journal;
    if (journal->count % RECENT_REQUESTS == 0)
        mmkit_requests_file();
    JournalEntry *entry = &journal->recent[journal->count++ % RECENT_REQUESTS];
    *entry = (JournalEntry){mmkit_block_number(block), 0, (uint32_t)size};
    journal->is_in_call = 1;
    if (size == 0) {
        mmkit_allocator.mmkit_free(block);
        journal->is_in_call = 0;
        return NULL;
    }
    char *granted =
        block ? mmkit_allocator.mmkit_realloc(block, size) : mmkit_allocator.mmkit_malloc(size);
    size_t offset = (uintptr_t)granted - (uintptr_t)mmkit_heap;
    journal->heap_size = mem_heapsize();
    if (granted != NULL && (offset % BLOCK_UNIT != 0 || offset > journal->heap_size ||
                            size > journal->heap_size - offset))
        mmkit_complain(COMPLAINT_BAD_BLOCK);
    entry->granted = mmkit_block_number(granted);
    journal->is_in_call = 0;
    return granted;
}

#endif
