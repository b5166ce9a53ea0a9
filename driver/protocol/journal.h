/* The calls that a real program makes of malloc and its kin. It is a file that the program maps,
 * so a crash loses nothing. Under `mmtrace record` all processes write to one journal, and under
 * `mdriver --run` each has its own. */
#ifndef JOURNAL_H
#define JOURNAL_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#define JOURNAL_VARIABLE "MALLOCLAB_JOURNAL" /* It names the file, or the folder for them. */
#define JOURNAL_HEAP_VARIABLE "MDRIVER_HEAP"
#define LARGEST_HEAP 0xfff00000U /* Many allocators keep offsets in 32 bits. */

enum { OWN_JOURNAL_CAPACITY = 1 << 21, JOURNAL_NAME_SIZE = 32, BLOCK_UNIT = 8 };

/* An address is noted as given up before the real call, and as taken after it, so the order is
 * sound whatever threads do. A realloc therefore takes two entries. */
typedef enum {
    ENTRY_UNFINISHED,
    ENTRY_MALLOC,
    ENTRY_FREE,
    ENTRY_RESIZING,
    ENTRY_RESIZED
} EntryKind;

typedef struct {
    uint64_t address;
    uint64_t size;
    uint32_t pid;
    uint32_t image;   /* It tells apart the programs that one pid executes. */
    uint32_t partner; /* An ENTRY_RESIZED has the index of its ENTRY_RESIZING. */
    uint32_t kind;
} JournalEntry;

typedef enum {
    COMPLAINT_NONE,
    COMPLAINT_FOREIGN,   /* The program gave back a pointer from outside the heap. */
    COMPLAINT_NOT_LIVE,  /* It gave back one in the heap, where no live block starts. */
    COMPLAINT_BAD_BLOCK, /* The allocator returned one that cannot be used, or mm_init failed. */
    COMPLAINT_NO_HEAP,   /* The system would not reserve the heap. */
} Complaint;

typedef struct {
    _Atomic uint32_t count; /* It may pass the capacity by a little. */
    _Atomic uint32_t images;
    uint64_t capacity;

    /* The rest is for --run. */
    char parent[JOURNAL_NAME_SIZE]; /* the journal that this one was forked from, or empty */
    uint64_t inherited;             /* how many of that one's entries came before */
    uint64_t calls;                 /* by the program */
    uint64_t peak_payload;
    uint64_t heap_size;
    uint64_t alignment; /* that the allocator has kept to */
    uint64_t complaint;
    volatile uint64_t is_in_call;

    JournalEntry entries[];
} Journal;

static inline size_t journal_size(uint64_t capacity) {
    return sizeof(Journal) + (size_t)capacity * sizeof(JournalEntry);
}

/* Returns the entry's index, which is past the capacity if the journal is full. */
static inline uint32_t journal_add(Journal *journal, EntryKind kind, JournalEntry entry) {
    if (atomic_load_explicit(&journal->count, memory_order_relaxed) >= journal->capacity)
        return UINT32_MAX;
    uint32_t index = atomic_fetch_add(&journal->count, 1);
    if (index < journal->capacity) {
        journal->entries[index] = entry;
        atomic_signal_fence(memory_order_release);
        journal->entries[index].kind = kind;
    }
    return index;
}

#endif
