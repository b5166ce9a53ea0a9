/* The worker program that counts an allocator's work during a checked replay. A step is a load, a
 * store, or a run of straight-line code, so even a loop that touches no memory is counted. */
#include <string.h>

#include "hooks.h"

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

static void count_bytes(size_t count) {
    steps += STEPS_PER_CALL + count / BYTES_PER_STEP;
}

static void on_copy(Worker *worker, void *to, const void *from, size_t count) {
    (void)worker;
    (void)to;
    (void)from;
    count_bytes(count);
}

/* The other loops of libc that an honest allocator might call, or a compiler might call for it.
 * toolchain/build.c has the linker send them here, and toolchain/audit.c reports the rest. */
#ifdef __ELF__
#define COUNTED(type, name, parameters, arguments, bytes)                                          \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters {                                                                \
        type result = __real_##name arguments;                                                     \
        count_bytes(bytes);                                                                        \
        return result;                                                                             \
    }

COUNTED(int, memcmp, (const void *a, const void *b, size_t count), (a, b, count), count)
COUNTED(int, bcmp, (const void *a, const void *b, size_t count), (a, b, count), count)
COUNTED(size_t, strlen, (const char *string), (string), result)
COUNTED(int, strcmp, (const char *a, const char *b), (a, b), __real_strlen(a))
COUNTED(void *, memchr, (const void *from, int byte, size_t count), (from, byte, count),
        result ? (size_t)((const char *)result - (const char *)from) : count)

COUNTED(size_t, strnlen, (const char *string, size_t most), (string, most), result)
COUNTED(int, strncmp, (const char *a, const char *b, size_t most), (a, b, most),
        __real_strnlen(a, most))
COUNTED(char *, strchr, (const char *string, int byte), (string, byte), __real_strlen(string))
COUNTED(char *, strrchr, (const char *string, int byte), (string, byte), __real_strlen(string))
COUNTED(char *, strstr, (const char *string, const char *part), (string, part),
        __real_strlen(string))
COUNTED(char *, strcpy, (char *to, const char *from), (to, from), __real_strlen(to))
COUNTED(char *, stpcpy, (char *to, const char *from), (to, from), __real_strlen(to))
COUNTED(char *, strncpy, (char *to, const char *from, size_t count), (to, from, count), count)
COUNTED(char *, strcat, (char *to, const char *from), (to, from), __real_strlen(to))

void __wrap_bzero(void *to, size_t count);
void __wrap_bzero(void *to, size_t count) {
    memset(to, 0, count);
}

void __wrap_bcopy(const void *from, void *to, size_t count);
void __wrap_bcopy(const void *from, void *to, size_t count) {
    memmove(to, from, count);
}
#endif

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
