#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#define MEMLIB_DRIVER
#include "requests.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "driver/protocol/allocator.h"
#include "memlib.h"

#define WINDOW ((size_t)3 << 16) /* of the journal; a whole number of pages and of entries */

Journal *mmkit_journal;
char *mmkit_heap;

static char folder[4096]; /* The program may change its environment later. */
static char name[JOURNAL_NAME_SIZE];
static uint64_t
    own_count; /* After a fork, the count in the mapped journal goes on with the parent. */
static Journal
    unkept; /* for a process that cannot make a file, such as one that outlives mdriver */

/* A process that runs another program keeps its id, so the name is numbered too. */
static Journal *new_journal(void) {
    char path[sizeof folder + sizeof name + 1];
    int fd = -1;
    for (unsigned number = 0; fd < 0 && number < 100 && *folder != '\0'; number++) {
        snprintf(name, sizeof name, "%010ld.%02u", (long)getpid(), number);
        snprintf(path, sizeof path, "%s/%s", folder, name);
        fd = open(path, O_RDWR | O_CREAT | O_EXCL, 0600);
    }
    void *journal = fd >= 0 && ftruncate(fd, JOURNAL_SIZE) == 0
                        ? mmap(NULL, JOURNAL_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)
                        : MAP_FAILED;
    if (fd >= 0)
        close(fd);
    unkept.count = MOST_REQUESTS;
    return journal != MAP_FAILED ? journal : &unkept;
}

void mmkit_complain(Complaint complaint) {
    mmkit_journal->complaint = complaint;
    abort();
}

size_t mmkit_requests_start(void) {
    const char *wanted_folder = getenv(JOURNAL_FOLDER_VARIABLE);
    const char *wanted_heap = getenv(JOURNAL_HEAP_VARIABLE);
    unsigned long long limit = wanted_heap ? strtoull(wanted_heap, NULL, 10) : 0;
    limit = limit == 0 || limit > LARGEST_HEAP ? LARGEST_HEAP : limit;
    snprintf(folder, sizeof folder, "%s", wanted_folder ? wanted_folder : "");
    mmkit_journal = new_journal();
    mmkit_journal->alignment = 16;
    if (mmkit_heap_map((size_t)limit) != 0)
        mmkit_complain(COMPLAINT_NO_HEAP);
    mmkit_heap = mem_heap_lo();
    mmkit_journal->is_in_call = 1;
    if (!mmkit_allocator.mmkit_init())
        mmkit_complain(COMPLAINT_BAD_BLOCK);
    mmkit_journal->is_in_call = 0;
    return (size_t)limit;
}

void mmkit_requests_forked(void) {
    Journal *parent = mmkit_journal;
    char parent_name[sizeof name];
    memcpy(parent_name, name, sizeof name);
    Journal *child = new_journal();
    memcpy(child->parent, parent_name, sizeof name);
    child->inherited = own_count;
    own_count = 0;
    child->alignment = parent->alignment;
    mmkit_journal = child;
    if (parent != &unkept)
        munmap(parent, JOURNAL_SIZE);
}

static uint32_t number_of(const char *block) {
    return block == NULL ? 0 : (uint32_t)((size_t)(block - mmkit_heap) / BLOCK_UNIT + 1);
}

/* The file keeps what has been written, so it need not count as the program's memory. */
static void let_go_of_window(Journal *journal) {
    size_t written = (size_t)journal->count * sizeof(JournalEntry);
    if (written % WINDOW == 0 && written >= 2 * WINDOW)
        madvise((char *)journal + written - WINDOW, WINDOW, MADV_DONTNEED);
}

char *mmkit_request(char *block, size_t size) {
    Journal *journal = mmkit_journal;
    JournalEntry *entry = NULL;
    if (journal->count < MOST_REQUESTS) {
        let_go_of_window(journal);
        entry = &journal->entries[journal->count];
        *entry = (JournalEntry){number_of(block), 0, (uint32_t)size};
    }
    own_count = ++journal->count;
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
    if (entry != NULL)
        entry->granted = number_of(granted);
    journal->is_in_call = 0;
    return granted;
}
