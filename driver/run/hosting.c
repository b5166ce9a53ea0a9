#include "hosting.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/base/process.h"
#include "driver/trace/conversion.h"

#define DEEPEST_FORK 64

static const Journal *map_journal(const char *folder, const char *name) {
    char *path = path_join(folder, name);
    int fd = open(path, O_RDONLY);
    size_t size = journal_size(OWN_JOURNAL_CAPACITY);
    bool is_whole = fd >= 0 && lseek(fd, 0, SEEK_END) == (off_t)size;
    void *journal = is_whole ? mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0) : MAP_FAILED;
    if (fd >= 0)
        close(fd);
    free(path);
    return journal != MAP_FAILED ? journal : NULL;
}

bool guest_has_stopped_short(const Guest *guest) {
    return guest->journal->is_in_call || guest->journal->complaint != COMPLAINT_NONE;
}

static int by_interest(const void *a, const void *b) {
    const Guest *first = a;
    const Guest *second = b;
    int order = guest_has_stopped_short(second) - guest_has_stopped_short(first);
    return order != 0 ? order
                      : (first->journal->calls < second->journal->calls) -
                            (first->journal->calls > second->journal->calls);
}

Hosting hosting_run(char *const *command, const char *library, uint64_t max_heap) {
    char *folder = folder_scratch();
    char *limit = string_printf("%" PRIu64, max_heap);
    setenv(JOURNAL_VARIABLE, folder, 1);
    setenv(JOURNAL_HEAP_VARIABLE, limit, 1);
    Hosting hosting = {.status = process_host(command, library)};
    Words names = {0};
    folder_list(folder, &names);
    hosting.guests = must_alloc(names.count, sizeof(Guest));
    for (size_t i = 0; i < names.count; i++) {
        const Journal *journal = map_journal(folder, names.items[i]);
        if (journal != NULL)
            hosting.guests[hosting.count++] = (Guest){must_copy(names.items[i]), journal};
    }
    qsort(hosting.guests, hosting.count, sizeof(Guest), by_interest);
    words_free(&names);
    free(folder);
    free(limit);
    return hosting;
}

/* Adds the first `count` entries, after those from before the fork. Returns whether all are there.
 */
static bool gather(const Hosting *hosting, const Journal *journal, uint64_t count, unsigned depth,
                   Text *entries) {
    const Guest *parent = hosting->guests;
    while (parent != hosting->guests + hosting->count &&
           strncmp(parent->name, journal->parent, JOURNAL_NAME_SIZE) != 0)
        parent++;
    if (*journal->parent != '\0' &&
        (parent == hosting->guests + hosting->count || depth == DEEPEST_FORK ||
         !gather(hosting, parent->journal, journal->inherited, depth + 1, entries)))
        return false;
    uint32_t before = (uint32_t)(entries->length / sizeof(JournalEntry));
    for (uint64_t i = 0; i < count && i < OWN_JOURNAL_CAPACITY; i++) {
        JournalEntry entry = journal->entries[i];
        entry.partner += before;
        entry.pid = 1; /* A child carries on with its parent's blocks. */
        text_add_bytes(entries, &entry, sizeof entry);
    }
    return count < OWN_JOURNAL_CAPACITY;
}

bool hosting_trace(const Hosting *hosting, const Guest *guest, Trace *trace) {
    Text entries = {0};
    bool is_whole = gather(hosting, guest->journal, guest->journal->count, 0, &entries);
    if (entries.length == 0) /* A trace needs a request, even to show that mm_init fails. */
        text_add_bytes(&entries, &(JournalEntry){1, 1, 1, .kind = ENTRY_MALLOC},
                       sizeof(JournalEntry));
    journal_convert((void *)entries.bytes, (uint32_t)(entries.length / sizeof(JournalEntry)), true,
                    MAX_TRACE_OPS, trace);
    text_free(&entries);
    return is_whole;
}
