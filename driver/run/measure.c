/* Each trace gets two checked replays, timed ones in turns with libc, and a last checked one. */
#include "measure.h"

#include <assert.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driver/base/parallel.h"
#include "driver/base/platform.h"
#include "driver/base/terminal.h"
#include "driver/protocol/defuse.h"

#define USUAL_ROUNDS 9
#define FEWEST_ROUNDS 2
#define SHORT_TRACE 100 /* requests */
#define SECONDS_PER_TURN 0.002
#define SECONDS_PER_TRACE 0.05 /* after which a slow allocator sits the remaining rounds out */
#define MOST_REPLAYS_PER_TURN 200
/* An allocator could tamper with its worker's clock. So a replay never counts as faster than this
 * share of the time that mdriver saw pass. */
#define LEAST_CREDIBLE_SHARE 0.25
#define SECONDS_PER_COMMAND 0.0002 /* that it takes to wake a worker and hear back */

/* A trace's checked replays, done early by another process. */
typedef struct {
    bool is_done;
    TraceResult outcome;
    char team[TEAM_FIELDS][TEAM_FIELD_SIZE];
    Placement *placements; /* They lie in shared memory; or it is NULL. */
} EarlyResult;

/* One allocator, on the trace that is being run. */
typedef struct {
    Result *result;
    TimeLimits limits;  /* These last from one trace to the next. */
    EarlyResult *early; /* It has one for each trace, or is NULL. */
    Transcript *transcript;
    TraceResult *outcome;
    Supervisor worker;
    bool has_printed;
    bool is_running;
    bool timed_other_blocks; /* than the checked replays had */
    double spent;
    double fastest_check;
    double fastest_claimed;
    double fastest_seen;
} Trial;

static bool is_allocator(const Trial *trial) {
    return trial->result->allocator->role == ROLE_ALLOCATOR;
}

static bool has_failed(const Plan *plan, const Trial *trial) {
    for (size_t i = 0; i < plan->traces.count; i++) {
        if (fault_repeats(&trial->result->traces[i].fault))
            return true;
    }
    return false;
}

static bool check_once(const Plan *plan, Trial *trial) {
    TraceResult *outcome = trial->outcome;
    trial->is_running = supervisor_run(&trial->worker, COMMAND_CHECK, 0);
    if (trial->is_running) {
        outcome->heap_size = larger_of(outcome->heap_size, trial->worker.outcome.heap_size);
        outcome->has_overlap = outcome->has_overlap || trial->worker.outcome.has_overlap;
        outcome->steps = larger_of(outcome->steps, trial->worker.outcome.steps);
        outcome->maps_pages = trial->worker.exchange->maps_pages != 0;
        double mean = fmin(1, (double)trial->worker.outcome.instant_util * INSTANT_UNIT);
        outcome->figures.instant_util = fmin(
            outcome->figures.instant_util, score_instant_util(&plan->rules, outcome->trace, mean));
        outcome->figures.reused_blocks =
            larger_of(outcome->figures.reused_blocks, trial->worker.outcome.reused_blocks);
        outcome->overreading_op = trial->worker.outcome.overreading_op;
        trial->fastest_check = fmin(trial->fastest_check, trial->worker.seconds);
    }
    return trial->is_running;
}

static void take_team(Result *result, char team[TEAM_FIELDS][TEAM_FIELD_SIZE]) {
    for (size_t i = 0; i < TEAM_FIELDS && result->team[i] == NULL; i++) {
        char *field = string_printf("%.*s", TEAM_FIELD_SIZE, team[i]);
        result->team[i] = defused(field);
        free(field);
    }
}

/* Later replays would print it all again, so theirs is shown only if they fail. After one trace has
 * failed, the others would bury the report under the same complaint. */
static void start_trial(const Plan *plan, Trial *trial, const ListedTrace *listed) {
    Setup setup = allocator_setup(plan);
    bool is_shown =
        is_allocator(trial) && plan->settings.allocator_output != NULL && !has_failed(plan, trial);
    setup.limits = trial->limits;
    setup.records_placements = is_allocator(trial) && plan_records_placements(plan, &listed->trace);
    /* To mark which request prints takes a system call for each, so it waits until one does print.
     */
    setup.job.marks_output = is_shown && trial->transcript->lines + trial->has_printed > 0;
    if (is_shown && !setup.job.marks_output)
        setup.limits.output_bytes = 0;
    supervisor_start(&trial->worker, trial->result->allocator->program, &listed->trace, &setup);
    trial->is_running = true;
    if (!is_allocator(trial))
        return;

    Relay *relay = &trial->worker.relay;
    *relay = (Relay){setup.job.marks_output ? trial->transcript : NULL,
                     {listed->path, &listed->trace, OP_INIT},
                     .reads_marks = setup.job.marks_output};
    bool passed = check_once(plan, trial);
    if (is_shown && !setup.job.marks_output && relay->received > 0) {
        supervisor_stop(&trial->worker);
        trial->has_printed = true;
        start_trial(plan, trial, listed);
        return;
    }
    relay->to = NULL;
    trial->worker.setup.limits.output_bytes = trial->limits.output_bytes;
    if (passed)
        check_once(plan, trial);
    take_team(trial->result, trial->worker.exchange->team);
}

static void take_turn(Trial *trial) {
    double expected = fmin(trial->fastest_check, trial->fastest_claimed);
    /* It gets at least two replays where that is cheap, since the first only warms the caches. */
    double wanted = fmax(SECONDS_PER_TURN / expected, expected < SECONDS_PER_TRACE / 10 ? 2 : 1);
    uint64_t replays = isinf(expected) ? 2 : (uint64_t)fmin(wanted, MOST_REPLAYS_PER_TURN);
    trial->is_running = supervisor_run(&trial->worker, COMMAND_TIME, replays);
    if (!trial->is_running)
        return;
    const Outcome *outcome = &trial->worker.outcome;
    double seen = (trial->worker.seconds - SECONDS_PER_COMMAND) / (double)replays;
    trial->spent += trial->worker.seconds;
    trial->timed_other_blocks = trial->timed_other_blocks || outcome->differing_replays != 0;
    trial->fastest_claimed =
        fmin(trial->fastest_claimed, fmax((double)outcome->nanoseconds, 1) * 1e-9);
    trial->fastest_seen = fmin(trial->fastest_seen, seen);
}

/* They take turns on one CPU, so that whatever disturbs one disturbs all. */
static void time_trials(const Plan *plan, Trial *trials, size_t count) {
    int cpu = platform_current_cpu();
    /* After a failure there is no score, so a rough time will do. */
    bool may_score = false;
    for (const Trial *trial = trials; trial != trials + count; trial++)
        may_score = may_score || (is_allocator(trial) && !has_failed(plan, trial));
    unsigned rounds = plan->settings.rounds ? plan->settings.rounds : may_score ? USUAL_ROUNDS : 1;
    for (unsigned round = 0; round < rounds; round++) {
        for (Trial *trial = trials; trial != trials + count; trial++) {
            bool has_had_enough = plan->settings.rounds == 0 && round >= FEWEST_ROUNDS &&
                                  is_allocator(trial) && trial->spent > SECONDS_PER_TRACE;
            if (round == 0 && trial->is_running && trial->worker.pid != 0)
                platform_pin(trial->worker.pid, cpu);
            if (trial->is_running && !has_had_enough)
                take_turn(trial);
        }
    }
}

static double seconds_for_steps(const Rules *rules, double steps) {
    return steps / rules->steps_per_us * 1e-6;
}

static double seconds_of(const Plan *plan, Trial *trial) {
    if (plan->counts_steps) /* No replay can take fewer steps than it has requests. */
        return seconds_for_steps(&plan->rules, (double)larger_of(trial->outcome->steps,
                                                                 trial->outcome->trace->op_count));
    if (isinf(trial->fastest_claimed))
        return NAN;
    if (!is_allocator(trial))
        return trial->fastest_claimed;
    if (!trial->timed_other_blocks)
        return fmax(trial->fastest_claimed, LEAST_CREDIBLE_SHARE * trial->fastest_seen);
    static const char note[] = "the timed replays returned other blocks than the checked ones, so "
                               "the checked ones were timed instead, which costs speed";
    if (!words_contain(&trial->result->notes, note))
        words_add(&trial->result->notes, note);
    return trial->fastest_check;
}

/* Once an allocator has run away, the other traces need not wait as long to see it again. */
static void shorten_limits(TimeLimits *limits, const Fault *fault) {
    if (fault->kind == FAULT_HANG && fault->was_idle)
        limits->idle_seconds = fmin(limits->idle_seconds, 0.15);
    else if (fault->kind == FAULT_HANG)
        limits->hang_seconds = fmin(limits->hang_seconds, 0.1);
    else if (fault->kind == FAULT_FLOOD)
        limits->output_bytes = smaller_of(limits->output_bytes, 1 << 20);
    else if (fault->kind == FAULT_TIMEOUT && !fault->met_deadline)
        limits->replay_seconds = fmin(limits->replay_seconds, 2);
}

static void finish_trial(const Plan *plan, Trial *trial) {
    TraceResult *outcome = trial->outcome;
    const Trace *trace = outcome->trace;
    const Allocator *allocator = trial->result->allocator;
    if (is_allocator(trial) && trial->is_running && !isinf(trial->fastest_claimed))
        check_once(plan, trial); /* An allocator that behaves only at first must not get by. */

    Text said = {0};
    relay_take_held(&trial->worker.relay, 8, &said);
    outcome->fault = trial->worker.fault;
    outcome->conduct = trial->worker.exchange->conduct;
    outcome->printed_bytes = trial->worker.relay.received;
    outcome->figures.valid = outcome->fault.kind == FAULT_NONE;
    trial->result->was_starved = trial->result->was_starved || outcome->fault.was_starved;
    if (!is_allocator(trial) && !outcome->figures.valid && outcome->fault.kind != FAULT_TIMEOUT)
        give_up("cannot time %s on %s\n%s", allocator->name, trace->path, text_string(&said));
    if (outcome->fault.kind == FAULT_MACHINE)
        give_up("%s has no verdict on %s: %s\n%s", allocator->name, trace->path,
                explain_machine(&outcome->fault, allocator->recipe.m32), text_string(&said));
    outcome->placements = supervisor_placements(&trial->worker, &outcome->placement_count);
    if (outcome->placements != NULL)
        outcome->survey = trial->worker.exchange->survey;
    if (outcome->figures.valid) {
        outcome->figures.seconds = seconds_of(plan, trial);
        if (is_allocator(trial))
            outcome->figures.util = score_util(&plan->rules, trace, outcome->heap_size);
    } else {
        outcome->figures.instant_util = NAN;
        outcome->failure =
            explain_fault(trace, &trial->worker.setup, &outcome->fault, text_string(&said));
        if (!plan->settings.gives_partial_credit)
            shorten_limits(&trial->limits, &outcome->fault);
    }
    /* Waiting for a hang to show must not use up the time of the traces that follow. */
    if (outcome->fault.kind != FAULT_HANG && outcome->fault.kind != FAULT_FLOOD)
        trial->limits.run_seconds -= trial->worker.cpu_seconds;
    else if (plan->settings.is_grading)
        trial->limits.deadline += trial->worker.seconds;
    trial->limits.deadline += plan->settings.is_grading ? trial->worker.seconds_queued : 0;
    text_free(&said);
    supervisor_stop(&trial->worker);
}

static TraceResult *reset_trial(Trial *trial, const ListedTrace *listed, size_t index) {
    TraceResult *outcome = &trial->result->traces[index];
    *outcome = (TraceResult){&listed->trace, .figures = {false, NAN, NAN, NAN, NAN, 0}};
    *trial = (Trial){trial->result,
                     trial->limits,
                     trial->early,
                     trial->transcript,
                     outcome,
                     .fastest_check = INFINITY,
                     .fastest_claimed = INFINITY,
                     .fastest_seen = INFINITY};
    return outcome;
}

static void measure_trace(const Plan *plan, const ListedTrace *listed, size_t index, Trial *trials,
                          size_t count) {
    bool any_passed = false;
    file_in_hand = listed->path;
    for (Trial *trial = trials; trial != trials + count; trial++) {
        const Allocator *allocator = trial->result->allocator;
        TraceResult *outcome = reset_trial(trial, listed, index);
        if (plan->counts_steps && !is_allocator(trial)) { /* The rules say what libc takes. */
            outcome->figures.valid = true;
            outcome->figures.seconds =
                seconds_for_steps(&plan->rules, plan->rules.libc_steps * listed->trace.op_count);
        } else if (allocator->build.status != BUILD_DONE) {
            outcome->failure = explain_compile_error(allocator->build.log);
        } else if (trial->early != NULL && trial->early[index].is_done) {
            *outcome = trial->early[index].outcome;
            take_team(trial->result, trial->early[index].team);
        } else if (any_passed || allocator->is_shown) {
            start_trial(plan, trial, listed);
        }
        any_passed = any_passed || trial->is_running;
    }
    if (!plan->settings.check_only && !plan->counts_steps)
        time_trials(plan, trials, count);
    for (Trial *trial = trials; trial != trials + count; trial++) {
        if (trial->worker.exchange != NULL)
            finish_trial(plan, trial);
    }
    file_in_hand = NULL;
}

static Score score_result(const Plan *plan, const TraceSet *traces, Result *result,
                          const Result *libc) {
    bool is_scored = result->allocator->role == ROLE_ALLOCATOR;
    Figures *figures = must_alloc(traces->count, sizeof *figures);
    for (size_t i = 0; i < traces->count; i++) {
        TraceResult *outcome = &result->traces[i];
        outcome->figures.libc_seconds = libc ? libc->traces[i].figures.seconds : NAN;
        char *shortfall = is_scored && outcome->figures.valid
                              ? score_shortfall(traces, i, outcome->figures)
                              : NULL;
        if (shortfall != NULL) {
            outcome->figures.valid = false;
            outcome->failure = (Failure){.kind = "floor", .message = shortfall, .detail = ""};
        }
        assert(!is_scored || outcome->figures.valid == (outcome->failure.kind == NULL));
        figures[i] = outcome->figures;
    }
    Score score = score_of(&plan->rules, traces, figures, result->audit.penalty);
    if (is_scored && score.lacks_reuse)
        words_add(&result->notes,
                  "it hardly ever reuses freed memory, so these rules give it nothing for speed");
    if (!is_scored)
        score.util_points = score.instant_points = score.speed_points = score.index = NAN;
    free(figures);
    return score;
}

static int by_length(const void *a, const void *b) {
    const ListedTrace *first = *(const ListedTrace *const *)a;
    const ListedTrace *second = *(const ListedTrace *const *)b;
    int order = (first->trace.op_count > second->trace.op_count) -
                (first->trace.op_count < second->trace.op_count);
    return order != 0 ? order : strcmp(first->name, second->name);
}

/* A grader runs the shortest first. So which traces fit in the time does not depend on the order
 * of the list. The caller frees the array. */
static const ListedTrace **running_order(const TraceSet *traces, bool is_by_length) {
    const ListedTrace **order = must_alloc(traces->count, sizeof(const ListedTrace *));
    for (size_t i = 0; i < traces->count; i++)
        order[i] = &traces->items[i];
    if (is_by_length)
        qsort(order, traces->count, sizeof(const ListedTrace *), by_length);
    return order;
}

typedef struct {
    const Plan *plan;
    const TraceSet *traces;
    const ListedTrace **order;
    Trial trial;
    atomic_size_t taken;
} EarlyWork;

/* A replay that fails or prints is left to be done again in its turn, as are all after it. So the
 * output and the verdicts are those of one trace after another. */
static void check_early(void *context) {
    EarlyWork *work = context;
    Plan plan = *work->plan;
    Trial trial = work->trial;
    size_t count = work->traces->count;
    plan.settings.allocator_output = NULL;
    trial.limits.hang_seconds = fmin(trial.limits.hang_seconds, 0.1);
    trial.limits.idle_seconds = fmin(trial.limits.idle_seconds, 0.2);
    trial.limits.output_bytes = 0;
    for (size_t next; (next = work->taken++) < count;) {
        const ListedTrace *listed = work->order[count - 1 - next];
        size_t index = (size_t)(listed - work->traces->items);
        EarlyResult *early = &trial.early[index];
        TraceResult *outcome = reset_trial(&trial, listed, index);
        start_trial(&plan, &trial, listed);
        if (!trial.is_running || trial.worker.relay.received > 0) {
            work->taken = count;
            supervisor_stop(&trial.worker);
            return;
        }
        memcpy(early->team, trial.worker.exchange->team, sizeof early->team);
        finish_trial(&plan, &trial);
        if (outcome->placements != NULL)
            memcpy(early->placements, outcome->placements,
                   outcome->placement_count * sizeof(Placement));
        free(outcome->placements);
        early->outcome = *outcome;
        early->outcome.placements = early->placements;
        early->is_done = true;
    }
}

/* Checks and counts repeat exactly, so where nothing is timed the traces can run side by side, the
 * longest first. A grader keeps every CPU busy as it is. */
static void run_early(const Plan *plan, const TraceSet *traces, Trial *trial) {
    const Settings *settings = &plan->settings;
    unsigned processes = (unsigned)smaller_of(platform_cpu_count(), smaller_of(traces->count, 8));
    if (!(plan->counts_steps || settings->check_only) || settings->is_grading ||
        settings->in_process || settings->seconds > 0 || processes < 2 || !is_allocator(trial) ||
        trial->result->allocator->build.status != BUILD_DONE)
        return;
    trial->early = parallel_share(traces->count * sizeof(EarlyResult));
    for (size_t i = 0; i < traces->count; i++) {
        const Trace *trace = &traces->items[i].trace;
        if (plan_records_placements(plan, trace))
            trial->early[i].placements = parallel_share(trace->op_count * sizeof(Placement));
    }
    EarlyWork *work = parallel_share(sizeof *work);
    *work = (EarlyWork){plan, traces, running_order(traces, true), *trial, 0};
    if (settings->allocator_output != NULL)
        terminal_progress("running %zu traces", traces->count);
    parallel_run(processes, check_early, work);
    free(work->order);
    parallel_unshare(work, sizeof *work);
}

static Result *measure_set(const Plan *plan, const TraceSet *traces, const Allocators *allocators,
                           double seconds, Transcript *transcript) {
    const Settings *settings = &plan->settings;
    const ListedTrace **order = running_order(traces, settings->is_grading);
    Result *results = must_alloc(allocators->count, sizeof *results);
    Trial *trials = must_alloc(allocators->count, sizeof *trials);
    for (size_t i = 0; i < allocators->count; i++) {
        results[i] = (Result){&allocators->items[i],
                              .traces = must_alloc(traces->count, sizeof(TraceResult))};
        trials[i] =
            (Trial){&results[i], .limits = allocator_setup(plan).limits, .transcript = transcript};
        /* A grader counts CPU time, which does not depend on what else the machine is doing. */
        trials[i].limits.run_seconds = settings->is_grading ? seconds : INFINITY;
        trials[i].limits.deadline =
            seconds_now() + seconds * (settings->is_grading ? CLOCK_PER_CPU : 1);
        run_early(plan, traces, &trials[i]);
    }
    /* In one process, the allocator's output would run into a progress line. */
    bool is_live = settings->allocator_output && !settings->in_process && isatty(STDERR_FILENO);
    for (size_t i = 0; i < traces->count; i++) {
        if (is_live)
            terminal_progress("[%zu/%zu] %s", i + 1, traces->count, order[i]->name);
        else if (settings->lists_progress)
            fprintf(stderr, "[%zu/%zu] %s\n", i + 1, traces->count, order[i]->name);
        measure_trace(plan, order[i], (size_t)(order[i] - traces->items), trials,
                      allocators->count);
    }
    terminal_clear_progress();
    free(trials);
    free(order);
    return results;
}

/* A stray access in a replay that fails is a bug, and has been paid for. */
static void add_conduct(const TraceResult *outcome, Conduct *sum) {
    const Conduct *conduct = &outcome->conduct;
    sum->refusals |= conduct->refusals;
    sum->heap_calls |= conduct->heap_calls;
    sum->went_outside |= outcome->fault.kind == FAULT_NONE && conduct->went_outside;
    sum->sampled_calls += conduct->sampled_calls;
    sum->sampled_steps += conduct->sampled_steps;
    sum->sampled_time += conduct->sampled_time;
}

static void audit_replays(const Plan *plan, Result *result, Result *published) {
    Conduct sum = {0};
    uint64_t printed = 0;
    for (size_t i = 0; i < plan->traces.count; i++) {
        add_conduct(&result->traces[i], &sum);
        printed += result->traces[i].printed_bytes;
        if (published != result) {
            add_conduct(&published->traces[i], &sum);
            printed += published->traces[i].printed_bytes;
        }
    }
    result->audit = published->audit =
        audit_conduct(&plan->rules, &result->allocator->audit, &sum, printed);
}

static void score_all(const Plan *plan, const TraceSet *traces, Result *results, size_t count) {
    const Result *libc =
        results[count - 1].allocator->role == ROLE_LIBC ? &results[count - 1] : NULL;
    for (size_t i = 0; i < count; i++)
        results[i].score = score_result(plan, traces, &results[i], libc);
}

/* A variant changes what is scored, but does not excuse a failure on the published trace. That
 * pass is not scored, so running out of time in it costs only the gap. */
static void take_published(const Plan *plan, const Result *published, Result *result) {
    result->published = published->score;
    for (size_t i = 0; i < plan->traces.count; i++) {
        const TraceResult *outcome = &published->traces[i];
        result->was_starved = result->was_starved || published->was_starved;
        if (outcome->fault.kind == FAULT_TIMEOUT) {
            result->published.index = NAN;
        } else if (outcome->fault.kind != FAULT_NONE &&
                   result->traces[i].fault.kind == FAULT_NONE) {
            result->traces[i] = *outcome;
            result->traces[i].failure.detail = string_printf(
                "%sthis is the trace as published; its variant passed\n", outcome->failure.detail);
        }
    }
}

Result *measure(const Plan *plan, const Allocators *allocators) {
    double seconds = plan->settings.seconds > 0 ? plan->settings.seconds : INFINITY;
    Transcript transcript = {plan->settings.allocator_output, .shows_all = true};
    for (size_t i = 0; i < plan->traces.count; i++)
        transcript.shows_all =
            transcript.shows_all && plan->traces.items[i].trace.op_count <= SHORT_TRACE;
    Result *results = measure_set(plan, &plan->traces, allocators, seconds, &transcript);
    Result *published = plan->settings.has_seed
                            ? measure_set(plan, &plan->published, allocators, seconds, &transcript)
                            : results;
    transcript_finish(&transcript);
    for (size_t i = 0; i < allocators->chosen_count; i++)
        audit_replays(plan, &results[i], &published[i]);
    if (published != results) {
        score_all(plan, &plan->published, published, allocators->count);
        for (size_t i = 0; i < allocators->chosen_count; i++)
            take_published(plan, &published[i], &results[i]);
        free(published);
    }
    score_all(plan, &plan->traces, results, allocators->count);
    return results;
}
