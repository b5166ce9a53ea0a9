/* The timed replay: one loop for the allocator, for libc and for every peer. */
#define MEMLIB_DRIVER
#include <time.h>

#include "memlib.h"
#include "worker.h"

static uint64_t nanoseconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

/* Returns the fingerprint of the pointers that it got. */
static uint64_t replay(Worker *worker) {
    void *(*const allocate)(size_t) = worker->allocator.mmkit_malloc;
    void (*const release)(void *) = worker->allocator.mmkit_free;
    volatile int64_t *const position = &worker->exchange->progress.op;
    void **const pointers = worker->pointers;
    const uint64_t secret = worker->job.secret;
    const Op *const ops = worker->ops;
    const size_t count = (size_t)worker->job.op_count;
    uint64_t fingerprint = 0;

    for (size_t index = 0; index < count; index++) {
        const Op *op = &ops[index];
        void **slot = &pointers[op->slot];
        *position = (int64_t)index;
        if (op->kind == OP_FREE) {
            release(*slot);
            continue;
        }
        if (op->kind == OP_MALLOC)
            *slot = allocate((size_t)op->size);
        else
            *slot = worker->allocator.mmkit_realloc(op->kind == OP_REALLOC ? *slot : NULL,
                                                    (size_t)op->size);
        fingerprint = mmkit_fingerprint(fingerprint, *slot, secret);
    }
    return fingerprint;
}

/* libc has no mm_init to forget the blocks that a trace leaves live. */
static void free_leftovers(Worker *worker) {
    Block *last_use = worker->blocks;
    if (worker->exchange->progress.replay == 1) {
        for (uint32_t index = 0; index < worker->job.op_count; index++)
            last_use[worker->ops[index].slot].op = index;
    }
    for (size_t slot = 1; slot < worker->job.slot_count; slot++) {
        if (worker->ops[last_use[slot].op].kind != OP_FREE)
            worker->allocator.mmkit_free(worker->pointers[slot]);
    }
}

/* The checked replays leave every page of the simulated heap touched. A replay that only calls
 * libc touches few, and other ones each time, so it would go on paying for page faults. */
static void warm_libc(Worker *worker) {
    enum { SMALLEST_PAGE = 4096 };
    size_t most_touched = worker->job.is_giant ? SMALLEST_PAGE : 64 << 20;
    const struct mmkit_allocator *libc = &worker->allocator;
    mmkit_begin_replay(worker);
    for (const Op *op = worker->ops; op != worker->ops + worker->job.op_count; op++) {
        void **slot = &worker->pointers[op->slot];
        if (op->kind == OP_FREE) {
            libc->mmkit_free(*slot);
            continue;
        }
        *slot = op->kind == OP_MALLOC
                    ? libc->mmkit_malloc((size_t)op->size)
                    : libc->mmkit_realloc(op->kind == OP_REALLOC ? *slot : NULL, (size_t)op->size);
        for (size_t at = 0; *slot != NULL && at < op->size && at < most_touched;
             at += SMALLEST_PAGE)
            ((volatile char *)*slot)[at] = 1;
    }
    free_leftovers(worker);
}

void mmkit_timed_replays(Worker *worker, uint64_t count) {
    volatile Progress *progress = &worker->exchange->progress;
    Outcome outcome = {.nanoseconds = UINT64_MAX};
    if (worker->job.runs_libc && progress->replay == 0)
        warm_libc(worker);
    for (uint64_t i = 0; i < count; i++) {
        mmkit_begin_replay(worker);
        progress->stage = STAGE_INIT;
        uint64_t start = nanoseconds_now();
        if (!worker->allocator.mmkit_init())
            mmkit_fail(worker, FAULT_INIT);
        progress->stage = STAGE_REQUEST;
        uint64_t fingerprint = replay(worker);
        uint64_t elapsed = nanoseconds_now() - start;
        progress->stage = STAGE_DRIVER;

        if (elapsed < outcome.nanoseconds)
            outcome.nanoseconds = elapsed;
        if (worker->job.runs_libc) {
            free_leftovers(worker);
        } else {
            fingerprint += mmkit_heap_use().high_water;
            outcome.differing_replays += fingerprint != worker->checked_fingerprints[0] &&
                                         fingerprint != worker->checked_fingerprints[1];
        }
    }
    worker->exchange->outcome = outcome;
}
