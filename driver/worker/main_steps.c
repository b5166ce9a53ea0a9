/* The worker program that counts an allocator's work during a checked replay. A step is a load, a
 * store, or a run of straight-line code, so even a loop that touches no memory is counted. */
#include "hooks.h"
#include "memory_calls.h"

#define STEPS_PER_CALL 8  /* the replay loop's share, which a clock would include */
#define BYTES_PER_STEP 16 /* copied, filled or searched in bulk */

static uint64_t steps;
static uint64_t steps_before_call;

static inline void on_access(bool is_store, uintptr_t address, size_t size) {
    (void)is_store;
    (void)address;
    steps += (size + BYTES_PER_STEP - 1) / BYTES_PER_STEP;
}

/* The compiler calls this at the start of every run of straight-line code. */
void __sanitizer_cov_trace_pc(void);
void __sanitizer_cov_trace_pc(void) {
    steps++;
}

void mmkit_count_bytes(size_t count) {
    steps += STEPS_PER_CALL + count / BYTES_PER_STEP;
}

static void on_copy(Worker *worker, void *to, const void *from, size_t count) {
    (void)worker;
    (void)to;
    (void)from;
    mmkit_count_bytes(count);
}

/* A build for a profile also calls these, at each function's start and end and at each statement.
 */
int mmkit_enter(unsigned point);
int mmkit_at(unsigned point, int may_write);
void mmkit_leave(int caller);

static PointCount *counts; /* NULL outside a request */
static unsigned current_point;
static uint64_t steps_booked;

static void move_to(unsigned point) {
    if (counts != NULL)
        counts[current_point].steps += steps - steps_booked;
    steps_booked = steps;
    current_point = point;
}

int mmkit_enter(unsigned point) {
    unsigned caller = current_point;
    mmkit_at(point, 0);
    return (int)caller;
}

int mmkit_at(unsigned point, int may_write) {
    (void)may_write;
    move_to(point);
    if (counts != NULL)
        counts[point].runs++;
    return 0;
}

void mmkit_leave(int caller) {
    move_to((unsigned)caller);
}

static void on_call(Worker *worker, const Block *released) {
    counts = worker->exchange->progress.stage != STAGE_CHECKER ? (void *)worker->event_log : NULL;
    steps_booked = steps;
    (void)released;
    steps_before_call = steps;
}

static void on_return(Worker *worker) {
    counts = NULL;
    if (worker->exchange->progress.stage != STAGE_CHECKER)
        worker->exchange->outcome.steps += STEPS_PER_CALL + steps - steps_before_call;
}

int main(void) {
    mmkit_worker_serve(
        &mmkit_allocator,
        (Observer){.call_begins = on_call, .call_ends = on_return, .copies = on_copy});
}
