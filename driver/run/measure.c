/* Runs each trace: two checked replays, timed ones in turns with libc, and a last checked one. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driver/base/platform.h"
#include "driver/base/terminal.h"
#include "explain.h"
#include "suite.h"

#define USUAL_ROUNDS 9
#define FEWEST_ROUNDS 2
#define SECONDS_PER_TURN 0.002
#define SECONDS_PER_TRACE 0.05 /* after which a slow allocator sits the remaining rounds out */
#define MOST_REPLAYS_PER_TURN 200
/* A worker's clock is within the allocator's reach, so its word is taken only down to this share
 * of the time that mdriver saw pass. */
#define LEAST_CREDIBLE_SHARE 0.25
#define SECONDS_TO_RING 0.0002

/* One entrant on one trace. */
typedef struct {
    Entrant *entrant;
    TraceResult *result;
    Isolate isolate;
    bool running;
    bool unproved;
    double spent;
    double fastest_check;
    double fastest_claimed;
    double fastest_seen;
} Lane;

static bool check_once(Lane *lane) {
    lane->running = isolate_run(&lane->isolate, COMMAND_CHECK, 0);
    if (lane->running) {
        lane->result->heap_size =
            larger_of(lane->result->heap_size, lane->isolate.outcome.heap_size);
        lane->result->steps = larger_of(lane->result->steps, lane->isolate.outcome.steps);
        lane->fastest_check = fmin(lane->fastest_check, lane->isolate.seconds);
    }
    return lane->running;
}

static void start_lane(const Suite *suite, Lane *lane, const Trace *trace) {
    Entrant *entrant = lane->entrant;
    Setup setup = suite_setup(suite, entrant);
    setup.records_placements = entrant->role == ROLE_ALLOCATOR &&
                               (suite->options.verbosity >= 2 || suite->options.html != NULL);
    isolate_start(&lane->isolate, entrant->program, trace, &setup);
    lane->running = true;
    if (entrant->role != ROLE_ALLOCATOR)
        return;

    /* Later replays would print it all again, so theirs is shown only if they fail. */
    lane->isolate.relay.to = suite->chatter;
    lane->isolate.relay.subject = trace->path;
    bool passed = check_once(lane);
    lane->isolate.relay.to = NULL;
    if (passed)
        check_once(lane);
    for (size_t i = 0; i < TEAM_FIELDS && entrant->team[i].bytes == NULL; i++) {
        const char *field = lane->isolate.exchange->team[i];
        relay_add_defused(&entrant->team[i], field, strnlen(field, TEAM_FIELD_SIZE));
    }
}

static void take_turn(Lane *lane) {
    double expected = fmin(lane->fastest_check, lane->fastest_claimed);
    /* At least two where that is cheap: the first warms the caches that the last lane took. */
    double wanted = fmax(SECONDS_PER_TURN / expected, expected < SECONDS_PER_TRACE / 10 ? 2 : 1);
    uint64_t replays = isinf(expected) ? 2 : (uint64_t)fmin(wanted, MOST_REPLAYS_PER_TURN);
    lane->running = isolate_run(&lane->isolate, COMMAND_TIME, replays);
    if (!lane->running)
        return;
    const Outcome *outcome = &lane->isolate.outcome;
    double seen = (lane->isolate.seconds - SECONDS_TO_RING) / (double)replays;
    lane->spent += lane->isolate.seconds;
    lane->unproved = lane->unproved || outcome->unproved != 0;
    lane->fastest_claimed =
        fmin(lane->fastest_claimed, fmax((double)outcome->nanoseconds, 1) * 1e-9);
    lane->fastest_seen = fmin(lane->fastest_seen, seen);
}

/* Turns on one CPU, and the fastest replay of each: whatever disturbs one disturbs all. */
static void time_lanes(const Suite *suite, Lane *lanes) {
    int cpu = platform_current_cpu();
    unsigned rounds = suite->options.rounds ? suite->options.rounds : USUAL_ROUNDS;
    for (unsigned round = 0; round < rounds; round++) {
        for (Lane *lane = lanes; lane != lanes + suite->entrant_count; lane++) {
            bool has_had_enough = suite->options.rounds == 0 && round >= FEWEST_ROUNDS &&
                                  lane->entrant->role == ROLE_ALLOCATOR &&
                                  lane->spent > SECONDS_PER_TRACE;
            if (round == 0 && lane->running && lane->isolate.pid != 0)
                platform_pin(lane->isolate.pid, cpu);
            if (lane->running && !has_had_enough)
                take_turn(lane);
        }
    }
}

static double seconds_for_steps(const Rules *rules, double steps) {
    return steps / rules->steps_per_us * 1e-6;
}

static double seconds_of(const Suite *suite, const Lane *lane) {
    if (suite->counts_steps) /* no replay can take fewer steps than it has requests */
        return seconds_for_steps(
            &suite->rules, (double)larger_of(lane->result->steps, lane->isolate.trace->op_count));
    if (isinf(lane->fastest_claimed))
        return NAN;
    if (lane->entrant->role != ROLE_ALLOCATOR)
        return lane->fastest_claimed;
    if (!lane->unproved)
        return fmax(lane->fastest_claimed, LEAST_CREDIBLE_SHARE * lane->fastest_seen);
    static const char note[] =
        "the timed replays returned other blocks than the checked ones, so the checked ones were "
        "timed instead, which costs speed; make mm_init reset every global";
    if (!words_contain(&lane->entrant->notes, note))
        words_add(&lane->entrant->notes, note);
    return lane->fastest_check;
}

/* Once an allocator has run away, the other traces need not wait as long to see it again. */
static void lose_patience(Patience *patience, const Fault *fault) {
    if (fault->kind == FAULT_HANG && fault->code)
        patience->blocked_seconds = fmin(patience->blocked_seconds, 0.15);
    else if (fault->kind == FAULT_HANG)
        patience->hang_seconds = fmin(patience->hang_seconds, 0.1);
    else if (fault->kind == FAULT_FLOOD)
        patience->output_bytes = smaller_of(patience->output_bytes, 1 << 20);
    else if (fault->kind == FAULT_TIMEOUT && !fault->code)
        patience->replay_seconds = fmin(patience->replay_seconds, 2);
}

static _Noreturn void give_up_on_setup(const Suite *suite, Lane *lane, const Trace *trace) {
    const Fault *fault = &lane->isolate.fault;
    Text said = {0};
    relay_take_held(&lane->isolate.relay, 3, &said);
    if (lane->entrant->role != ROLE_ALLOCATOR)
        give_up("cannot time %s on %s\n%s", lane->entrant->name, trace->path, text_string(&said));
    if (fault->code != ENOEXEC)
        give_up("cannot reserve a heap of that size: %s; lower --max-heap",
                strerror((int)fault->code));
    if (suite->options.m32)
        give_up("this system cannot run 32-bit programs; on Debian and Ubuntu run: sudo apt-get "
                "install qemu-user");
    give_up("cannot run %s; set MDRIVER_CACHE to a folder where programs may run\n%s",
            lane->entrant->built.path, text_string(&said));
}

static void finish_lane(const Suite *suite, Lane *lane, const Trace *trace) {
    TraceResult *result = lane->result;
    Entrant *entrant = lane->entrant;
    bool is_allocator = entrant->role == ROLE_ALLOCATOR;
    if (is_allocator && lane->running && !isinf(lane->fastest_claimed))
        check_once(lane); /* an allocator that behaves only at first must not get by */

    result->fault = lane->isolate.fault;
    result->valid = result->fault.kind == FAULT_NONE;
    if (result->fault.kind == FAULT_SETUP ||
        (!is_allocator && !result->valid && result->fault.kind != FAULT_TIMEOUT))
        give_up_on_setup(suite, lane, trace);
    result->placements = isolate_placements(&lane->isolate, &result->placement_count);
    if (result->valid) {
        result->seconds = seconds_of(suite, lane);
        if (result->placement_count == trace->op_count)
            result->waste =
                waste_at_peak(trace, result->placements, result->heap_size, suite->rules.align);
        if (is_allocator)
            result->util =
                result->heap_size ? (double)trace->peak_bytes / (double)result->heap_size : 1;
    } else {
        Text said = {0};
        relay_take_held(&lane->isolate.relay, 8, &said);
        explain_fault(trace, &lane->isolate.setup, &result->fault, text_string(&said),
                      &result->failure);
        lose_patience(&entrant->patience, &result->fault);
        text_free(&said);
    }
    isolate_stop(&lane->isolate);
}

static void clear_result(TraceResult *result) {
    text_free(&result->failure.message);
    text_free(&result->failure.detail);
    free(result->failure.group);
    free(result->placements);
    *result = (TraceResult){.util = NAN, .seconds = NAN};
}

/* Under --cost steps libc is not run: the rules say what it takes. */
static void stand_in_for_libc(const Rules *rules, const Trace *trace, TraceResult *result) {
    result->valid = true;
    result->seconds = seconds_for_steps(rules, rules->libc_steps * trace->op_count);
}

static void measure_trace(Suite *suite, size_t index) {
    const Trace *trace = &suite->traces[index].trace;
    Lane *lanes = must_alloc(suite->entrant_count, sizeof *lanes);
    bool any_passed = false;
    for (size_t i = 0; i < suite->entrant_count; i++) {
        Entrant *entrant = &suite->entrants[i];
        lanes[i] = (Lane){entrant, &entrant->traces[index], .fastest_check = INFINITY,
                          .fastest_claimed = INFINITY, .fastest_seen = INFINITY};
        bool is_allocator = entrant->role == ROLE_ALLOCATOR;
        clear_result(lanes[i].result);
        if (suite->counts_steps && !is_allocator)
            stand_in_for_libc(&suite->rules, trace, lanes[i].result);
        else if (entrant->built.status != BUILD_DONE)
            explain_compile_error(entrant->built.log, &lanes[i].result->failure);
        else if (is_allocator || any_passed || entrant->shown)
            start_lane(suite, &lanes[i], trace);
        any_passed = any_passed || lanes[i].running;
    }
    if (!suite->options.check_only && !suite->counts_steps)
        time_lanes(suite, lanes);
    for (size_t i = 0; i < suite->entrant_count; i++) {
        if (lanes[i].isolate.exchange != NULL)
            finish_lane(suite, &lanes[i], trace);
    }
    free(lanes);
}

void measure_all(Suite *suite) {
    /* In one process, the allocator's output would run into a progress line. */
    bool live = suite->chatter != NULL && !suite->in_process && isatty(STDERR_FILENO);
    for (size_t i = 0; i < suite->trace_count; i++) {
        if (live)
            terminal_progress("[%zu/%zu] %s", i + 1, suite->trace_count, suite->traces[i].name);
        else if (suite->options.verbosity >= 2)
            fprintf(stderr, "[%zu/%zu] %s\n", i + 1, suite->trace_count, suite->traces[i].name);
        measure_trace(suite, i);
    }
    terminal_clear_progress();
}

static void record_tags(const Suite *suite, const Entrant *entrant, const Trace *trace,
                        TraceResult *result) {
    enum { OPS_WITH_TAGS = 1000 };
    Setup setup = suite_setup(suite, entrant);
    bool failed_at_first = !result->valid && result->fault.at.replay == 1;
    setup.in_process = false;
    setup.records_tags = true;
    setup.job.check_level = 1;
    setup.job.tags_to = failed_at_first ? result->fault.at.op : OPS_WITH_TAGS;
    setup.job.tags_from = setup.job.tags_to - OPS_WITH_TAGS - 1;
    Trace beginning = *trace;
    beginning.op_count = (uint32_t)smaller_of(trace->op_count, (uint64_t)(setup.job.tags_to + 1));
    Isolate isolate;
    isolate_start(&isolate, entrant->program, &beginning, &setup);
    isolate_run(&isolate, COMMAND_CHECK, 0);
    result->tag_count = (size_t)smaller_of(isolate.exchange->tag_count, MOST_TAG_RECORDS);
    result->last_tagged_op = isolate.exchange->last_tagged_op;
    result->tags = must_alloc(result->tag_count, sizeof(TagRecord));
    memcpy(result->tags, (char *)isolate.exchange + isolate.setup.job.tags_at,
           result->tag_count * sizeof(TagRecord));
    isolate_stop(&isolate);
}

void measure_tags(Suite *suite) {
    for (Entrant *e = suite->entrants; e != suite->entrants + suite->options.choice_count; e++) {
        for (size_t i = 0; i < suite->trace_count; i++) {
            const Fault *fault = &e->traces[i].fault;
            if (e->traces[i].placements != NULL &&
                (fault->kind == FAULT_NONE || fault_repeats(fault)))
                record_tags(suite, e, &suite->traces[i].trace, &e->traces[i]);
        }
    }
}
