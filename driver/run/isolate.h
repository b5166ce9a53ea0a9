/* mdriver's side of a worker: start it, give it commands, and end it if it runs away. */
#ifndef ISOLATE_H
#define ISOLATE_H

#include "driver/base/process.h"
#include "driver/trace/trace.h"
#include "driver/worker/worker.h"
#include "relay.h"

#define EMPTY_PEER "empty"

/* Two before the timed replays and one after; so no failure takes more to repeat. */
enum { CHECKED_REPLAYS = 3 };

/* Where an allocator's code is. With neither `path` nor `linked`, it is libc's malloc. */
typedef struct {
    const char *path;                     /* a worker program */
    const struct mmkit_allocator *linked; /* or code in this process */
    const char *peer;                     /* a library for that program to take malloc from */
} Program;

typedef struct {
    double hang_seconds;    /* of CPU time, in one call */
    double blocked_seconds; /* in one call that uses no CPU */
    double replay_seconds;  /* of CPU time, in one replay */
    double deadline;        /* by seconds_now */
    uint64_t output_bytes;  /* in one replay */
} Patience;

typedef struct {
    Job job; /* the choices; isolate_start fills in the rest */
    bool records_placements;
    bool records_tags;
    bool in_process;
    Patience patience;
} Setup;

typedef struct {
    Setup setup;
    const Trace *trace;
    Exchange *exchange;
    Relay relay;
    pid_t pid; /* 0 when in process, or ended */
    int bell;
    int output;
    Worker *local;
    Fault fault;     /* a checked copy; its kind is FAULT_NONE while all is well */
    Outcome outcome; /* of the last command */
    double seconds;  /* that the last command took, by mdriver's own clock */
} Isolate;

void isolate_start(Isolate *isolate, Program program, const Trace *trace, const Setup *setup);
/* Returns false if the worker has failed, now or before. */
bool isolate_run(Isolate *isolate, Command command, uint64_t argument);
/* A copy of the placements recorded, or NULL. `count` ops got that far and lie within the heap. */
Placement *isolate_placements(const Isolate *isolate, uint32_t *count);
void isolate_stop(Isolate *isolate);

/* Is there a fault that another replay would meet at the same request? Not so for running out of
 * time or output, which happens wherever the limit is reached. */
static inline bool fault_repeats(const Fault *fault) {
    return fault->kind != FAULT_NONE && fault->kind != FAULT_TIMEOUT && fault->kind != FAULT_FLOOD;
}

/* What `mdriver --worker` does: serve the malloc of this process, which must be the peer's. */
_Noreturn void isolate_serve_libc(const char *peer);

#endif
