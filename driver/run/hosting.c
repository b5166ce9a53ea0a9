#include "hosting.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/base/platform.h"

#define DEEPEST_FORK 64

static const int passed_on[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
static pid_t guest_pid;

/* The terminal sends its own signals to the program too, so only those from kill are passed on. */
static void pass_on(int number, siginfo_t *about, void *context) {
    (void)context;
    if (about->si_code == SI_USER || about->si_code == SI_QUEUE)
        kill(guest_pid, number);
}

static int launch(char *const *command, const char *library, const char *folder,
                  uint64_t max_heap) {
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &usual);
    guest_pid = fork();
    if (guest_pid < 0)
        give_up("cannot start a process: %s", strerror(errno));
    if (guest_pid == 0) {
        sigprocmask(SIG_SETMASK, &usual, NULL);
        setenv(JOURNAL_FOLDER_VARIABLE, folder, 1);
        setenv(JOURNAL_HEAP_VARIABLE, string_printf("%" PRIu64, max_heap), 1);
        platform_preload(library);
        execvp(command[0], command);
        tell_user("cannot run %s: %s", command[0], strerror(errno));
        _exit(126);
    }
    struct sigaction before[COUNT_OF(passed_on)];
    for (size_t i = 0; i < COUNT_OF(passed_on); i++)
        sigaction(passed_on[i],
                  &(struct sigaction){.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO}, &before[i]);
    sigprocmask(SIG_SETMASK, &usual, NULL);
    int status = 0;
    while (waitpid(guest_pid, &status, 0) < 0 && errno == EINTR)
        continue;
    for (size_t i = 0; i < COUNT_OF(passed_on); i++)
        sigaction(passed_on[i], &before[i], NULL);
    return status;
}

static const Journal *map_journal(const char *folder, const char *name) {
    char *path = path_join(folder, name);
    int fd = open(path, O_RDONLY);
    bool is_whole = fd >= 0 && lseek(fd, 0, SEEK_END) == (off_t)JOURNAL_SIZE;
    void *journal = is_whole ? mmap(NULL, JOURNAL_SIZE, PROT_READ, MAP_SHARED, fd, 0) : MAP_FAILED;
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
    char *scratch = folder_scratch();
    char *folder = realpath(scratch, NULL); /* The program may change its working folder. */
    Hosting hosting = {.status = launch(command, library, folder, max_heap)};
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
    free(scratch);
    return hosting;
}

typedef struct {
    const Hosting *hosting;
    TraceBuilder builder;
    uint32_t *ids; /* for each block's number */
    size_t number_count;
    uint32_t next_id;
} Conversion;

/* A request that got no block ends the trace, since a replay cannot go on from there. */
static bool add_entry(Conversion *conversion, JournalEntry entry) {
    if (entry.released >= conversion->number_count || entry.granted >= conversion->number_count)
        return false;
    uint32_t id = entry.released != 0 ? conversion->ids[entry.released] : conversion->next_id++;
    Text why = {0};
    bool is_added =
        trace_add(&conversion->builder,
                  (char)(entry.size == 0       ? 'f'
                         : entry.released != 0 ? 'r'
                                               : 'a'),
                  (OpOrigin){id, conversion->builder.trace->op_count + 1}, entry.size, &why);
    conversion->ids[entry.granted] = id;
    text_free(&why);
    return is_added && (entry.size == 0 || entry.granted != 0);
}

/* Returns whether all `count` of them, and all before the fork, were added. */
static bool add_entries(Conversion *conversion, const Journal *journal, uint64_t count,
                        unsigned depth) {
    const Hosting *hosting = conversion->hosting;
    const Guest *parent = hosting->guests;
    while (parent != hosting->guests + hosting->count &&
           strncmp(parent->name, journal->parent, JOURNAL_NAME_SIZE) != 0)
        parent++;
    if (*journal->parent != '\0' &&
        (parent == hosting->guests + hosting->count || depth == DEEPEST_FORK ||
         !add_entries(conversion, parent->journal, journal->inherited, depth + 1)))
        return false;
    for (uint64_t i = 0; i < count; i++) {
        const JournalEntry *entry = journal_entry(journal, i);
        if (entry == NULL || !add_entry(conversion, *entry))
            return i + 1 == count && entry != NULL;
    }
    return true;
}

bool hosting_trace(const Hosting *hosting, const Guest *guest, Trace *trace) {
    uint64_t largest_heap = 0;
    for (size_t i = 0; i < hosting->count; i++)
        largest_heap =
            larger_of(largest_heap, smaller_of(hosting->guests[i].journal->heap_size, UINT32_MAX));
    Conversion conversion = {hosting, .number_count = (size_t)(largest_heap / BLOCK_UNIT + 2)};
    conversion.ids = must_alloc(conversion.number_count, sizeof(uint32_t));
    trace_begin(&conversion.builder, trace, guest->name, UINT32_MAX);
    bool is_whole = add_entries(&conversion, guest->journal, guest->journal->count, 0);
    if (trace->op_count == 0) /* A trace needs a request, even to show that mm_init fails. */
        add_entry(&conversion, (JournalEntry){0, 0, 1});
    trace_end(&conversion.builder);
    free(conversion.ids);
    return is_whole;
}
