#include "test_traces.h"

#include <stdlib.h>
#include <string.h>

#include "driver/diagnose/replay/recording.h"
#include "driver/diagnose/replay/shrink.h"
#include "driver/diagnose/replay/work.h"

#define NO_MUTANT 1000000
enum { CHURN_ROUNDS = 4, CHURN_STEPS = 160, CHURN_BLOCKS = 40 };
#define LOST_WORKER_SECONDS 0.05
#define SHORT_TESTS 4
#define SHORT_ENOUGH 120 /* requests */

static uint32_t failure_length(const TraceResult *outcome) {
    bool needs_all = outcome->fault.at.replay > 1 && outcome->trace->op_count < 1000;
    uint64_t length = needs_all ? outcome->trace->op_count
                                : larger_of((uint64_t)(outcome->fault.at.op + 1),
                                            outcome->fault.at.replay > 1 ? 300 : 1);
    return (uint32_t)smaller_of(length, outcome->trace->op_count);
}

/* The peak of the live bytes, with room for tags and for one step of growth. */
static uint64_t need_of(const Trace *trace) {
    uint64_t *sizes = must_alloc(trace->slot_count, sizeof *sizes);
    uint64_t live = 0;
    uint64_t peak = 0;
    for (const Op *op = trace->ops; op != trace->ops + trace->op_count; op++) {
        live += op->size + (op->size ? 32 : 0) - sizes[op->slot];
        sizes[op->slot] = op->size + (op->size ? 32 : 0);
        peak = larger_of(peak, live);
    }
    free(sizes);
    return peak + 8192;
}

static void add_test(TestTraces *tests, const Trace *trace, uint32_t length, int64_t replays,
                     bool must_fail) {
    TestTrace *test = &tests->items[tests->count++];
    *test = (TestTrace){*trace, replays, .must_fail = must_fail};
    test->trace.op_count = (uint32_t)smaller_of(length, trace->op_count);
    test->trace.peak_bytes = 0; /* The whole trace's peak may come later. */
    test->needed_bytes = need_of(&test->trace);
}

/* The sizes are the failing trace's own, in case some other size meets a second bug. */
static Trace churn_like(const Trace *model) {
    Trace churn;
    TraceBuilder builder;
    Text why = {0};
    trace_begin(&builder, &churn, "churn", UINT32_MAX);
    for (uint32_t round = 0; round < CHURN_ROUNDS; round++) {
        bool is_live[CHURN_BLOCKS] = {false};
        uint64_t state = 0;
        for (uint32_t step = 0; step < CHURN_STEPS + CHURN_BLOCKS; step++) {
            bool is_ending = step >= CHURN_STEPS;
            uint32_t id =
                is_ending ? step - CHURN_STEPS : (uint32_t)random_below(&state, CHURN_BLOCKS);
            uint64_t size = model->ops[random_below(&state, model->op_count)].size;
            if (is_live[id] || !is_ending)
                trace_add(&builder, is_live[id] ? 'f' : 'a', (OpOrigin){id, step + 1},
                          is_live[id]                ? 0
                          : size == 0 || size > 4096 ? 64 + 24 * id
                                                     : size,
                          &why);
            is_live[id] = !is_live[id];
        }
    }
    trace_end(&builder);
    text_free(&why);
    churn.peak_bytes = 0;
    return churn;
}

void test_traces_choose(TestTraces *tests, const Plan *plan, const Result *result,
                        bool is_thorough) {
    *tests = (TestTraces){.setup = allocator_setup(plan)};
    tests->setup.job.check_level = 1;
    tests->setup.records_placements = tests->setup.discards_output = true;
    /* Loops are cut off by their turns. These limits are for the few hangs that are no loop. */
    tests->setup.limits.hang_seconds = LOST_WORKER_SECONDS;
    tests->setup.limits.idle_seconds = 5 * LOST_WORKER_SECONDS;
    size_t *order = recording_order(plan, result);
    const TraceResult *soonest = &result->traces[order[0]];
    tests->churn = (TestTrace){churn_like(soonest->trace), .replays = 1};
    tests->churn.needed_bytes = need_of(&tests->churn.trace);
    if (failure_length(soonest) > SHORT_ENOUGH) {
        tests->shrunk = shrink_quickly(plan, result, soonest,
                                       is_thorough ? 4 * WORK_IN_SECOND : WORK_IN_SECOND / 2);
        add_test(tests, &tests->shrunk, UINT32_MAX, soonest->fault.at.replay, true);
    }
    for (const size_t *i = order; *i != SIZE_MAX && tests->count < SHORT_TESTS; i++) {
        const TraceResult *outcome = &result->traces[*i];
        if (fault_repeats(&outcome->fault) && (i == order || failure_length(outcome) < 2000))
            add_test(tests, outcome->trace, failure_length(outcome), outcome->fault.at.replay,
                     true);
    }
    tests->short_count = tests->count;
    /* The long ones go on past the failures, and take in traces of every sort. */
    size_t count = 0;
    while (order[count] != SIZE_MAX)
        count++;
    size_t wanted = (size_t)smaller_of(is_thorough ? MOST_TESTS - tests->count : 5, count);
    for (size_t n = 0; n < wanted; n++) {
        const TraceResult *outcome =
            &result->traces[order[n < 2 ? n : n * (count - 1) / (wanted - 1)]];
        uint32_t length = (is_thorough ? 2000 : 700) +
                          (fault_repeats(&outcome->fault) && failure_length(outcome) < 2000
                               ? failure_length(outcome)
                               : 0);
        add_test(tests, outcome->trace, length, n == 0 ? 2 : 1, false);
    }
    free(order);
}

void test_traces_use(TestTraces *tests, const char *program) {
    for (TestTrace *test = tests->items; test != tests->items + tests->count; test++)
        supervisor_stop(&test->worker);
    supervisor_stop(&tests->churn.worker);
    tests->program = program;
}

static bool passes(TestTraces *tests, TestTrace *test, size_t mutant, unsigned variation) {
    if (test->worker.exchange == NULL || !supervisor_resume(&test->worker)) {
        Setup setup = tests->setup;
        /* A change that gets by through never reusing memory is no cure, and is slow to run. */
        setup.job.max_heap = smaller_of(setup.job.max_heap, 6 * test->needed_bytes + (1 << 21));
        supervisor_stop(&test->worker);
        supervisor_start(&test->worker, (Program){.path = tests->program}, &test->trace, &setup);
        tests->work += WORK_TO_START;
    }
    bool passed = true;
    for (int64_t replay = 0; passed && replay < test->replays && replay < CHECKED_REPLAYS;
         replay++) {
        const Supervisor *worker = &test->worker;
        passed = supervisor_run(&test->worker, COMMAND_CHECK,
                                replay == 0 ? 1 + VARIATIONS * mutant + variation : 0);
        tests->work +=
            worker->pid == 0 && worker->fault.kind == FAULT_HANG
                ? (uint64_t)(LOST_WORKER_SECONDS * WORK_IN_SECOND)
                : work_of_checks(&test->trace, &worker->fault) +
                      smaller_of(worker->exchange->turns / TURNS_IN_WORK, WORK_IN_SECOND);
    }
    return passed;
}

static void merge_marks(unsigned char *marks, const TestTrace *test) {
    for (size_t i = 0; test->worker.exchange != NULL && i < MARKS; i++)
        marks[i] |= test->worker.exchange->marks[i];
}

bool test_traces_calibrate(TestTraces *tests) {
    size_t kept = 0;
    tests->short_count = 0;
    for (size_t i = 0; i < tests->count; i++) {
        TestTrace test = tests->items[i];
        tests->items[kept] = test;
        TestTrace *moved = &tests->items[kept];
        bool passed = passes(tests, moved, NO_MUTANT, 0);
        if (test.must_fail && (passed || !fault_repeats(&moved->worker.fault))) {
            supervisor_stop(&moved->worker);
            continue;
        }
        moved->baseline = supervisor_placements(&moved->worker, &moved->baseline_count);
        merge_marks(tests->marks, moved);
        tests->short_count += test.must_fail;
        kept++;
    }
    tests->count = kept;
    return tests->short_count > 0;
}

Outcomes run_mutant(TestTraces *tests, size_t mutant, unsigned variation) {
    Outcomes outcomes = {.tests = tests->count};
    double compared = 0;
    unsigned char ran[MARKS] = {0};
    for (TestTrace *test = tests->items;
         test != tests->items + tests->count && passes(tests, test, mutant, variation); test++) {
        uint32_t count = 0;
        Placement *placements = supervisor_placements(&test->worker, &count);
        double same = 1;
        double blocks = 1;
        for (uint32_t i = 0; i < count && i < test->baseline_count; i++) {
            blocks += placements[i].offset != NO_BLOCK;
            same += placements[i].offset != NO_BLOCK &&
                    placements[i].offset == test->baseline[i].offset;
        }
        merge_marks(ran, test);
        outcomes.passed++;
        outcomes.agreement += same / blocks * (double)smaller_of(test->baseline_count + 1, 50);
        compared += (double)smaller_of(test->baseline_count + 1, 50);
        outcomes.heap_bytes += test->worker.outcome.heap_size;
        free(placements);
    }
    for (size_t i = 0; i < MARKS; i++)
        outcomes.lost_work += tests->marks[i] != 0 && ran[i] == 0;
    outcomes.passed_all = outcomes.passed == outcomes.tests;
    outcomes.agreement /= compared > 0 ? compared : 1;
    return outcomes;
}

double test_traces_growth(TestTraces *tests, size_t mutant, unsigned variation) {
    if (!passes(tests, &tests->churn, mutant, variation))
        return tests->churn.worker.fault.kind == FAULT_HEAP_FULL ? CHURN_ROUNDS : 0;
    uint32_t count = 0;
    Placement *placements = supervisor_placements(&tests->churn.worker, &count);
    double growth = count >= CHURN_ROUNDS
                        ? (double)placements[count - 1].heap_size /
                              (double)larger_of(placements[count / CHURN_ROUNDS - 1].heap_size, 1)
                        : 0;
    free(placements);
    return growth;
}

void test_traces_forget(TestTraces *tests) {
    test_traces_use(tests, NULL);
    for (size_t i = 0; i < tests->count; i++)
        free(tests->items[i].baseline);
}

void test_traces_free(TestTraces *tests) {
    trace_free(&tests->churn.trace);
    trace_free(&tests->shrunk);
}
