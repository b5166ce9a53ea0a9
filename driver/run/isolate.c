#include "isolate.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver/base/platform.h"

#define PAGE_MULTIPLE ((uint64_t)1 << 16)
#define LOOK_MILLISECONDS 10
/* An honest call may copy or clear a block, so its time limit grows with the bytes in play. */
#define SLOWEST_BYTES_PER_SECOND 200e6

static bool nothing_to_init(void) {
    return true;
}

static const struct mmkit_allocator libc_allocator = {
    .mmkit_init = nothing_to_init,
    .mmkit_malloc = malloc,
    .mmkit_free = free,
    .mmkit_realloc = realloc,
};

static void *allocate_nothing(size_t size) {
    (void)size;
    return NULL;
}

static void free_nothing(void *block) {
    (void)block;
}

static void *resize_nothing(void *block, size_t size) {
    (void)size;
    return block;
}

/* Shows what the timed loop itself costs. */
static const struct mmkit_allocator empty_allocator = {
    .mmkit_init = nothing_to_init,
    .mmkit_malloc = allocate_nothing,
    .mmkit_free = free_nothing,
    .mmkit_realloc = resize_nothing,
};

void isolate_serve_libc(const char *peer) {
    if (peer != NULL && strcmp(peer, EMPTY_PEER) == 0)
        mmkit_worker_serve(&empty_allocator, (Observer){0});
    if (peer != NULL && !platform_malloc_is_from(peer)) {
        fprintf(stderr, "it did not load, or it has no malloc of its own\n");
        _exit(PROCESS_CANNOT_RUN);
    }
    platform_keep_malloc_warm();
    mmkit_worker_serve(&libc_allocator, (Observer){0});
}

static uint64_t claim(uint64_t *used, uint64_t size) {
    uint64_t start = *used;
    *used = rounded_up(start + size, PAGE_MULTIPLE);
    return start;
}

static int share_job(Isolate *isolate) {
    const Trace *trace = isolate->trace;
    Job *job = &isolate->setup.job;
    job->op_count = trace->op_count;
    job->slot_count = trace->slot_count;
    job->secret = scramble((uint64_t)(seconds_now() * 1e9)) | 1;
    job->total_size = 0;
    claim(&job->total_size, sizeof(Exchange));
    if (isolate->setup.records_placements)
        job->placements_at = claim(&job->total_size, job->op_count * sizeof(Placement));
    if (isolate->setup.records_tags)
        job->tags_at = claim(&job->total_size, MOST_TAG_RECORDS * sizeof(TagRecord));
    job->ops_at = claim(&job->total_size, job->op_count * sizeof(Op) + 1);

    int fd = platform_shared_memory(job->total_size);
    const char *ops = (const char *)trace->ops;
    for (size_t done = 0, size = trace->op_count * sizeof(Op); done < size;) {
        ssize_t count = pwrite(fd, ops + done, size - done, (off_t)(job->ops_at + done));
        if (count <= 0)
            give_up("cannot hand %s to a worker: %s", trace->path, strerror(errno));
        done += (size_t)count;
    }
    isolate->exchange = mmap(NULL, (size_t)job->ops_at, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (isolate->exchange == MAP_FAILED)
        give_up("cannot share memory with a worker: %s", strerror(errno));
    isolate->exchange->job = *job;
    isolate->exchange->progress.op = OP_INIT;
    return fd;
}

static _Noreturn void become_worker(Program program, const Job *job) {
    /* The heap, and a watched worker's records of it. */
    uint64_t memory = 6 * job->max_heap + 64 * job->slot_count + ((uint64_t)64 << 20);
    process_confine((Confinement){.memory_bytes = job->confined ? memory : 0, .cpu_seconds = 3600});
    if (program.linked != NULL)
        mmkit_worker_serve(program.linked, (Observer){0});
    if (program.path == NULL)
        isolate_serve_libc(NULL);
    Words command = {0};
    words_add(&command, program.path);
    if (program.peer != NULL) {
        words_add(&command, "--worker");
        words_add(&command, program.peer);
        if (strcmp(program.peer, EMPTY_PEER) != 0)
            platform_preload(program.peer);
    }
    process_exec(command.items);
}

static void fork_worker(Isolate *isolate, Program program, int memory_fd) {
    int bell[2];
    int output[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, bell) != 0 || pipe(output) != 0)
        give_up("cannot connect to a worker: %s", strerror(errno));
    isolate->pid = process_fork();
    if (isolate->pid == 0) {
        process_set_descriptors(output[1], (const int[]){memory_fd, bell[1]}, 2);
        become_worker(program, &isolate->setup.job);
    }
    close(bell[1]);
    close(output[1]);
    isolate->bell = bell[0];
    isolate->output = output[0];
    fcntl(isolate->output, F_SETFL, O_NONBLOCK);
}

static const Isolate *running_in_process;

/* With no worker to lose instead, an allocator's exit(0) would look like success. */
static void report_exit_in_process(void) {
    const Isolate *isolate = running_in_process;
    if (isolate == NULL)
        return;
    int64_t op = isolate->exchange->progress.op;
    bool in_request = op >= 0 && op < isolate->trace->op_count;
    tell_user("%s:%u: the allocator called exit, which under --no-fork ends the run",
              isolate->trace->path, in_request ? isolate->trace->origins[op].line : 0);
    _exit(EXIT_ALLOCATOR_FAILED);
}

static void open_in_process(Isolate *isolate, Program program, int memory_fd) {
    static bool prepared;
    if (!prepared) {
        atexit(report_exit_in_process);
        platform_keep_malloc_warm();
        prepared = true;
    }
    isolate->local = must_alloc(1, sizeof *isolate->local);
    if (!mmkit_worker_open(isolate->local, memory_fd,
                           program.linked ? program.linked : &libc_allocator))
        isolate->fault = (Fault){.kind = FAULT_SETUP, .code = errno};
}

void isolate_start(Isolate *isolate, Program program, const Trace *trace, const Setup *setup) {
    *isolate = (Isolate){.setup = *setup, .trace = trace, .bell = -1, .output = -1};
    isolate->setup.job.runs_libc = program.peer || (!program.path && !program.linked);
    if (isolate->setup.job.runs_libc)
        isolate->setup.job.confined = false;
    int memory_fd = share_job(isolate);
    if (setup->in_process && program.path == NULL)
        open_in_process(isolate, program, memory_fd);
    else
        fork_worker(isolate, program, memory_fd);
    close(memory_fd);
}

/* Bounded, so that a worker that prints without pause still gets looked at. */
static void relay_output(Isolate *isolate) {
    char chunk[1 << 16];
    for (int i = 0; i < 4 && isolate->output >= 0; i++) {
        ssize_t count = read(isolate->output, chunk, sizeof chunk);
        if (count < 0)
            return;
        relay_add(&isolate->relay, chunk, (size_t)count);
        if (count == 0) {
            close(isolate->output);
            isolate->output = -1;
        }
    }
}

typedef struct {
    double clock;
    double cpu;
    uint64_t output;
    Progress progress;
} Moment;

static Moment moment_of(const Isolate *isolate) {
    double cpu = platform_cpu_seconds(isolate->pid);
    double clock = seconds_now();
    return (Moment){clock, cpu >= 0 ? cpu : clock, isolate->relay.received,
                    isolate->exchange->progress};
}

typedef struct {
    Moment replay_began;
    Moment call_began;
    Moment last_ran; /* the last time that it had moved on or used the CPU */
} Vigil;

/* A slow allocator keeps finishing calls; a hung one stays in the same call. */
static FaultKind judge(const Isolate *isolate, Vigil *vigil) {
    const Patience *patience = &isolate->setup.patience;
    Moment now = moment_of(isolate);
    if (now.progress.replay != vigil->replay_began.progress.replay)
        vigil->replay_began = now;
    bool started = now.progress.replay != 0;
    if (memcmp(&now.progress, &vigil->call_began.progress, sizeof now.progress) != 0 ||
        (started && now.progress.stage == STAGE_DRIVER))
        vigil->call_began = vigil->last_ran = now;
    if (now.cpu > vigil->last_ran.cpu + 0.005)
        vigil->last_ran = now;

    double leeway =
        (double)isolate->trace->peak_bytes / SLOWEST_BYTES_PER_SECOND + (started ? 0 : 2);
    if (now.output - vigil->replay_began.output > patience->output_bytes)
        return FAULT_FLOOD;
    if (now.cpu - vigil->call_began.cpu > patience->hang_seconds + leeway ||
        now.clock - vigil->last_ran.clock > patience->blocked_seconds + leeway)
        return FAULT_HANG;
    if (now.clock > patience->deadline ||
        now.cpu - vigil->replay_began.cpu > patience->replay_seconds ||
        now.clock - vigil->replay_began.clock > 4 * patience->replay_seconds)
        return FAULT_TIMEOUT;
    return FAULT_NONE;
}

/* Returns FAULT_NONE once the worker answers, FAULT_EXIT if it is gone, or why to give up on it. */
static FaultKind await_answer(Isolate *isolate, Vigil *vigil) {
    for (;;) {
        struct pollfd sources[] = {{.fd = isolate->bell, .events = POLLIN},
                                   {.fd = isolate->output, .events = POLLIN}};
        poll(sources, COUNT_OF(sources), LOOK_MILLISECONDS);
        if (sources[1].revents != 0)
            relay_output(isolate);
        char ring = 0;
        if (sources[0].revents != 0)
            return read(isolate->bell, &ring, 1) == 1 && isolate->exchange->finished ? FAULT_NONE
                                                                                     : FAULT_EXIT;
        FaultKind verdict = process_has_ended(isolate->pid) ? FAULT_EXIT : judge(isolate, vigil);
        if (verdict != FAULT_NONE)
            return verdict;
    }
}

static void end_runaway(Isolate *isolate, FaultKind verdict, const Vigil *vigil) {
    Fault *fault = &isolate->fault;
    *fault = (Fault){.kind = verdict, .at = isolate->exchange->progress};
    if (verdict == FAULT_HANG) {
        fault->code =
            seconds_now() - vigil->last_ran.clock > isolate->setup.patience.blocked_seconds;
        kill(isolate->pid, SIGUSR1); /* lets a watched worker note where it is */
        poll(&(struct pollfd){.fd = isolate->bell, .events = POLLIN}, 1, 100);
    } else if (verdict == FAULT_TIMEOUT) {
        fault->code = seconds_now() > isolate->setup.patience.deadline;
    } else if (verdict == FAULT_EXIT) {
        /* Its descriptors close a moment before its status is there to read. */
        for (int i = 0; i < 200 && !process_has_ended(isolate->pid); i++)
            poll(NULL, 0, 1);
    }
    int status = process_end(isolate->pid);
    isolate->pid = 0;
    if (verdict == FAULT_EXIT) {
        fault->kind = WIFSIGNALED(status) ? FAULT_CRASH : FAULT_EXIT;
        fault->code = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status);
        if (isolate->exchange->fault.kind != FAULT_NONE)
            *fault = isolate->exchange->fault;
        else if (fault->at.replay == 0 && fault->code == PROCESS_CANNOT_RUN)
            *fault = (Fault){.kind = FAULT_SETUP, .code = ENOEXEC};
    }
}

static void command_worker(Isolate *isolate) {
    Moment start = moment_of(isolate);
    Vigil vigil = {start, start, start};
    send(isolate->bell, "", 1, MSG_NOSIGNAL);
    FaultKind verdict = await_answer(isolate, &vigil);
    isolate->seconds = seconds_now() - start.clock;
    if (verdict == FAULT_NONE)
        isolate->fault = isolate->exchange->fault;
    else
        end_runaway(isolate, verdict, &vigil);
    relay_output(isolate);
    relay_flush(&isolate->relay);
}

static void command_in_process(Isolate *isolate) {
    double start = seconds_now();
    running_in_process = isolate;
    mmkit_worker_obey(isolate->local);
    running_in_process = NULL;
    fflush(stdout);
    isolate->seconds = seconds_now() - start;
    isolate->fault = isolate->exchange->fault;
}

/* Brings every number that will be used as an index or a divisor into range. */
static void distrust(Isolate *isolate, Command command) {
    Fault *fault = &isolate->fault;
    const Trace *trace = isolate->trace;
    uint64_t heap_size = isolate->outcome.heap_size;
    bool impossible = heap_size < trace->peak_bytes || heap_size > isolate->setup.job.max_heap;
    if (fault->kind >= FAULT_KIND_COUNT ||
        (fault->kind == FAULT_NONE && command == COMMAND_CHECK && impossible))
        *fault = (Fault){.kind = FAULT_CRASH, .at = isolate->exchange->progress};
    if (fault->at.op < OP_INIT || fault->at.op > trace->op_count)
        fault->at.op = trace->op_count;
    if (fault->block.op >= trace->op_count)
        fault->block.op = 0;
    fault->heap_base = isolate->exchange->heap_base;
}

bool isolate_run(Isolate *isolate, Command command, uint64_t argument) {
    if (isolate->fault.kind != FAULT_NONE)
        return false;
    isolate->exchange->command = command;
    isolate->exchange->argument = argument;
    isolate->exchange->finished = false;
    if (seconds_now() > isolate->setup.patience.deadline)
        isolate->fault = (Fault){.kind = FAULT_TIMEOUT, .at.op = OP_INIT, .code = true};
    else if (isolate->local != NULL)
        command_in_process(isolate);
    else
        command_worker(isolate);
    isolate->outcome = isolate->exchange->outcome;
    distrust(isolate, command);
    return isolate->fault.kind == FAULT_NONE;
}

Placement *isolate_placements(const Isolate *isolate, uint32_t *count) {
    const Job *job = &isolate->setup.job;
    *count = 0;
    if (job->placements_at == 0)
        return NULL;
    const Fault *fault = &isolate->fault;
    bool cut_short = fault->kind != FAULT_NONE && fault->at.replay <= 1;
    uint32_t recorded =
        !cut_short ? (uint32_t)job->op_count : (uint32_t)(fault->at.op > 0 ? fault->at.op : 0);
    Placement *placements = must_alloc(recorded, sizeof *placements);
    memcpy(placements, (char *)isolate->exchange + job->placements_at,
           recorded * sizeof *placements);
    for (; *count < recorded; ++*count) {
        Placement placed = placements[*count];
        uint64_t size = isolate->trace->ops[*count].size;
        if (placed.heap_size > job->max_heap || (size == 0) != (placed.offset == NO_BLOCK) ||
            (size != 0 && (size > placed.heap_size || placed.offset > placed.heap_size - size)))
            break;
    }
    return placements;
}

void isolate_stop(Isolate *isolate) {
    if (isolate->exchange == NULL)
        return;
    if (isolate->pid != 0)
        process_end(isolate->pid);
    if (isolate->local != NULL)
        mmkit_worker_close(isolate->local);
    free(isolate->local);
    if (isolate->bell >= 0)
        close(isolate->bell);
    if (isolate->output >= 0)
        close(isolate->output);
    munmap(isolate->exchange, (size_t)isolate->setup.job.ops_at);
    relay_free(&isolate->relay);
    isolate->exchange = NULL;
}
