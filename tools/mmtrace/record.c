/* Runs a command with the recorder preloaded, and turns its log into a trace of ordinary calls. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver/base/arguments.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/base/platform.h"
#include "driver/base/process.h"
#include "log.h"
#include "mmtrace.h"

#define USUAL_OPS 10000000
#define NO_ID UINT32_MAX

/* A hash table whose entries are never removed. A key is a process and an address; the address 0
 * stands for the process itself. */
typedef struct {
    uint64_t process; /* never 0 in an entry that is in use */
    uint64_t address;
    uint32_t id;         /* of the block there now, or NO_ID */
    uint32_t last_event; /* of a process; or the one that placed the block */
    uint32_t next;       /* chains a process's entries, from its own; 1 + index */
} Entry;

typedef struct {
    Entry *entries;
    size_t size;
    TraceBuilder builder;
    uint64_t most_ops;
    uint32_t next_id;
    uint32_t *resizing_id; /* by event */
} Converter;

static Entry *entry_of(Converter *converter, const Event *event, uint64_t address) {
    uint64_t process = (uint64_t)event->pid << 32 | event->image;
    size_t index = (size_t)(scramble(scramble(process) + address) % converter->size);
    Entry *entries = converter->entries;
    while (entries[index].process != 0 &&
           (entries[index].process != process || entries[index].address != address))
        index = (index + 1) % converter->size;
    if (entries[index].process == 0) {
        entries[index] = (Entry){.process = process, .address = address, .id = NO_ID};
        if (address != 0) {
            Entry *owner = entry_of(converter, event, 0);
            entries[index].next = owner->next;
            owner->next = (uint32_t)index + 1;
        }
    }
    return &entries[index];
}

static void emit(Converter *converter, char letter, uint32_t id, uint64_t size) {
    if (id != NO_ID && converter->builder.trace->op_count < converter->most_ops)
        mmtrace_emit(&converter->builder, letter, id, size);
}

static uint32_t take_id(Entry *entry) {
    uint32_t id = entry->id;
    entry->id = NO_ID;
    return id;
}

/* Blocks of no size are left out, and so is the free of a block that a child inherited. */
static void convert_event(Converter *converter, const Log *log, uint32_t index) {
    const Event *event = &log->events[index];
    if (event->kind == EVENT_FREE) {
        emit(converter, 'f', take_id(entry_of(converter, event, event->address)), 0);
        return;
    }
    if (event->kind == EVENT_RESIZING) {
        converter->resizing_id[index] = take_id(entry_of(converter, event, event->address));
        return;
    }
    bool resized = event->kind == EVENT_RESIZED && event->partner < index;
    uint32_t id = resized ? converter->resizing_id[event->partner] : NO_ID;
    if (event->size == 0) {
        emit(converter, 'f', id, 0);
    } else if (event->address == 0) { /* a realloc failed, and its block stays */
        if (resized)
            entry_of(converter, event, log->events[event->partner].address)->id = id;
    } else {
        Entry *entry = entry_of(converter, event, event->address);
        /* Some libcs' calloc calls malloc, so that one block is logged twice. */
        if (!resized && entry->id != NO_ID && log->events[entry->last_event].size == event->size)
            return;
        entry->last_event = index;
        emit(converter, 'f', entry->id, 0); /* freed by some way that was not recorded */
        entry->id = id == NO_ID ? converter->next_id++ : id;
        emit(converter, id == NO_ID ? 'a' : 'r', entry->id, event->size);
    }
}

static void convert(const Log *log, uint64_t most_ops, Trace *trace, const char *path) {
    uint32_t count = (uint32_t)smaller_of(atomic_load(&log->count), log->capacity);
    Converter converter = {.size = 2 * (size_t)count + 1024, .most_ops = most_ops};
    converter.entries = must_alloc(converter.size, sizeof *converter.entries);
    converter.resizing_id = must_alloc(count, sizeof *converter.resizing_id);
    trace_begin(&converter.builder, trace, path, MAX_LIVE_BYTES);
    for (uint32_t i = 0; i < count; i++) {
        if (log->events[i].kind != EVENT_UNFINISHED)
            entry_of(&converter, &log->events[i], 0)->last_event = i;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (log->events[i].kind == EVENT_UNFINISHED)
            continue;
        convert_event(&converter, log, i);
        /* A process that ends before the others takes its blocks with it. */
        const Entry *owner = entry_of(&converter, &log->events[i], 0);
        uint32_t next = owner->last_event == i && i + 1 < count ? owner->next : 0;
        for (; next != 0; next = converter.entries[next - 1].next)
            emit(&converter, 'f', take_id(&converter.entries[next - 1]), 0);
    }
    trace_end(&converter.builder);
    free(converter.entries);
    free(converter.resizing_id);
}

static Log *create_log(const char *path, uint64_t capacity) {
    size_t size = sizeof(Log) + (size_t)capacity * sizeof(Event);
    int fd = open(path, O_RDWR | O_CREAT | O_EXCL, 0600);
    Log *log = fd >= 0 && ftruncate(fd, (off_t)size) == 0
                   ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)
                   : MAP_FAILED;
    if (log == MAP_FAILED)
        give_up("cannot make the log %s: %s", path, strerror(errno));
    close(fd);
    log->capacity = capacity;
    return log;
}

/* The command keeps the terminal. Ctrl-C ends it, and what it did until then is saved. */
static int run_recorded(char **command, const char *recorder, const char *log_path) {
    pid_t pid = fork();
    if (pid < 0)
        give_up("cannot start a process: %s", strerror(errno));
    if (pid == 0) {
        setenv(LOG_VARIABLE, log_path, 1);
        platform_preload(recorder);
        process_exec(command);
    }
    int status = 0;
    signal(SIGINT, SIG_IGN);
    while (waitpid(pid, &status, 0) < 0 && errno == EINTR)
        continue;
    signal(SIGINT, SIG_DFL);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int mmtrace_record(int argc, char **argv) {
    const char *output = NULL;
    const char *value = NULL;
    uint64_t most_ops = USUAL_OPS;
    Arguments args = {argv, argv + argc};
    while (args.next != args.end && **args.next == '-' && !arguments_flag(&args, "--")) {
        if (arguments_value(&args, "--ops", &value))
            most_ops = option_count("--ops", value, 1, MAX_TRACE_OPS / 2);
        else if (!arguments_value(&args, "-o", &output))
            arguments_operand(&args, NULL);
    }
    if (output == NULL || args.next == args.end)
        give_up("usage: mmtrace record -o FILE [--ops N] -- COMMAND...");
    file_must_be_writable(output);
    char *command = path_of_command(*args.next);
    if (command == NULL)
        give_up("there is no command '%s'", *args.next);
    char *recorder = path_join(kit_folder(), "build/recorder.so");
    if (!path_is_file(recorder))
        give_up("%s is missing; run make", recorder);

    char *folder = folder_scratch();
    char *log_path = path_join(folder, "log");
    const Log *log = create_log(log_path, 2 * most_ops + 4096);
    int status = run_recorded(args.next, recorder, log_path);
    if (atomic_load(&log->images) == 0)
        give_up("nothing was recorded: %s is statically linked, set-user-id, or built for another "
                "machine",
                command);
    Trace trace;
    convert(log, most_ops, &trace, output);
    if (trace.op_count == 0)
        give_up("nothing was recorded: %s never called libc's malloc", command);
    mmtrace_write(&trace, output);
    tell_user("wrote %u requests to %s%s", trace.op_count, output,
              trace.op_count == most_ops ? "; --ops sets that limit" : "");
    if (status != 0)
        tell_user("%s ended with status %d", command, status);
    trace_free(&trace);
    free(log_path);
    free(folder);
    free(recorder);
    free(command);
    return status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
