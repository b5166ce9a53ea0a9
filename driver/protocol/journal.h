/* What each process of `mdriver --run` writes down about its allocator. It is a file that the
 * process maps, so a crash loses nothing. */
#ifndef JOURNAL_H
#define JOURNAL_H

#include <stddef.h>
#include <stdint.h>

#define JOURNAL_FOLDER_VARIABLE "MDRIVER_JOURNALS"
#define JOURNAL_HEAP_VARIABLE "MDRIVER_HEAP"
#define LARGEST_HEAP 0xfff00000U /* Many allocators keep offsets in 32 bits. */

enum { MOST_REQUESTS = 1 << 21, RECENT_REQUESTS = 1 << 13, JOURNAL_NAME_SIZE = 32, BLOCK_UNIT = 8 };

/* A call of the allocator. A block is 1 + its offset in BLOCK_UNITs, or 0 for none. */
typedef struct {
    uint32_t released;
    uint32_t granted; /* also 0 until the call returns */
    uint32_t size;    /* 0 for a free */
} JournalEntry;

typedef enum {
    COMPLAINT_NONE,
    COMPLAINT_FOREIGN,   /* The program gave back a pointer from outside the heap. */
    COMPLAINT_NOT_LIVE,  /* It gave back one in the heap, where no live block starts. */
    COMPLAINT_BAD_BLOCK, /* The allocator returned one that cannot be used, or mm_init failed. */
    COMPLAINT_NO_HEAP,   /* The system would not reserve the heap. */
} Complaint;

typedef struct {
    char parent[JOURNAL_NAME_SIZE]; /* the journal that this one was forked from, or empty */
    uint64_t inherited;             /* how many of that one's entries came before */
    uint64_t calls;                 /* by the program */
    uint64_t peak_payload;
    uint64_t heap_size;
    uint64_t alignment; /* that the allocator has kept to */
    uint64_t complaint;
    volatile uint64_t is_in_call;
    uint64_t count; /* of requests */
    uint64_t filed; /* how many of the first of them are in `entries` */
    /* A new page of a mapped file is slow to touch, so requests go round in here, and are then
     * written to the file together. */
    JournalEntry recent[RECENT_REQUESTS];
    JournalEntry entries[];
} Journal;

/* Returns NULL for a request that was not kept. */
static inline const JournalEntry *journal_entry(const Journal *journal, uint64_t index) {
    if (index >= MOST_REQUESTS)
        return NULL;
    if (index < journal->filed)
        return &journal->entries[index];
    return journal->count - index <= RECENT_REQUESTS ? &journal->recent[index % RECENT_REQUESTS]
                                                     : NULL;
}

#define JOURNAL_SIZE (sizeof(Journal) + MOST_REQUESTS * sizeof(JournalEntry))

#endif
