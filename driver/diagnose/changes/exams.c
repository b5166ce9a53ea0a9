#include "exams.h"

#include <stdlib.h>
#include <string.h>

#include "driver/diagnose/replay/recording.h"
#include "driver/diagnose/replay/shrink.h"

#define NO_MUTANT 1000000
enum { CHURN_ROUNDS = 4, CHURN_STEPS = 160, CHURN_BLOCKS = 40 };
#define SHORT_EXAMS 4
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

static void add_exam(Exams *exams, const Trace *trace, uint32_t length, int64_t replays,
                     bool must_fail) {
    Exam *exam = &exams->items[exams->count++];
    *exam = (Exam){*trace, replays, .must_fail = must_fail};
    exam->trace.op_count = (uint32_t)smaller_of(length, trace->op_count);
    exam->trace.peak_bytes = 0; /* The whole trace's peak may come later. */
    exam->needed_bytes = need_of(&exam->trace);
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

void exams_choose(Exams *exams, const Plan *plan, const Result *result, bool is_thorough) {
    *exams = (Exams){.setup = allocator_setup(plan)};
    exams->setup.job.check_level = 1;
    exams->setup.records_placements = true;
    exams->setup.limits.hang_seconds = exams->setup.limits.idle_seconds = 0.05;
    exams->setup.limits.replay_seconds = 1;
    size_t *order = recording_order(plan, result);
    const TraceResult *soonest = &result->traces[order[0]];
    exams->churn = (Exam){churn_like(soonest->trace), .replays = 1};
    exams->churn.needed_bytes = need_of(&exams->churn.trace);
    if (failure_length(soonest) > SHORT_ENOUGH) {
        exams->shrunk = shrink_quickly(plan, result, soonest, is_thorough ? 4 : 0.5);
        add_exam(exams, &exams->shrunk, UINT32_MAX, soonest->fault.at.replay, true);
    }
    for (const size_t *i = order; *i != SIZE_MAX && exams->count < SHORT_EXAMS; i++) {
        const TraceResult *outcome = &result->traces[*i];
        if (fault_repeats(&outcome->fault) && (i == order || failure_length(outcome) < 2000))
            add_exam(exams, outcome->trace, failure_length(outcome), outcome->fault.at.replay,
                     true);
    }
    exams->short_count = exams->count;
    /* The long ones go on past the failures, and take in traces of every sort. */
    size_t count = 0;
    while (order[count] != SIZE_MAX)
        count++;
    size_t wanted = (size_t)smaller_of(is_thorough ? MOST_EXAMS - exams->count : 5, count);
    for (size_t n = 0; n < wanted; n++) {
        const TraceResult *outcome =
            &result->traces[order[n < 2 ? n : n * (count - 1) / (wanted - 1)]];
        uint32_t length = (is_thorough ? 2000 : 700) +
                          (fault_repeats(&outcome->fault) && failure_length(outcome) < 2000
                               ? failure_length(outcome)
                               : 0);
        add_exam(exams, outcome->trace, length, n == 0 ? 2 : 1, false);
    }
    free(order);
}

void exams_use(Exams *exams, const char *program) {
    for (Exam *exam = exams->items; exam != exams->items + exams->count; exam++)
        supervisor_stop(&exam->worker);
    supervisor_stop(&exams->churn.worker);
    exams->program = program;
}

static bool sit(const Exams *exams, Exam *exam, size_t mutant, unsigned variation) {
    if (exam->worker.exchange == NULL || !supervisor_resume(&exam->worker)) {
        Setup setup = exams->setup;
        /* A change that gets by through never reusing memory is no cure, and is slow to run. */
        setup.job.max_heap = smaller_of(setup.job.max_heap, 6 * exam->needed_bytes + (1 << 21));
        supervisor_stop(&exam->worker);
        supervisor_start(&exam->worker, (Program){.path = exams->program}, &exam->trace, &setup);
    }
    bool passed = supervisor_run(&exam->worker, COMMAND_CHECK, 1 + VARIATIONS * mutant + variation);
    for (int64_t replay = 1; passed && replay < exam->replays && replay < CHECKED_REPLAYS; replay++)
        passed = supervisor_run(&exam->worker, COMMAND_CHECK, 0);
    return passed;
}

static void merge_marks(unsigned char *marks, const Exam *exam) {
    for (size_t i = 0; exam->worker.exchange != NULL && i < MARKS; i++)
        marks[i] |= exam->worker.exchange->marks[i];
}

bool exams_calibrate(Exams *exams) {
    size_t kept = 0;
    exams->short_count = 0;
    memset(exams->marks, 0, MARKS);
    for (size_t i = 0; i < exams->count; i++) {
        Exam exam = exams->items[i];
        exams->items[kept] = exam;
        Exam *moved = &exams->items[kept];
        bool passed = sit(exams, moved, NO_MUTANT, 0);
        free(moved->baseline);
        moved->baseline = NULL;
        if (exam.must_fail && (passed || !fault_repeats(&moved->worker.fault))) {
            supervisor_stop(&moved->worker);
            continue;
        }
        moved->baseline = supervisor_placements(&moved->worker, &moved->baseline_count);
        merge_marks(exams->marks, moved);
        exams->short_count += exam.must_fail;
        kept++;
    }
    exams->count = kept;
    return exams->short_count > 0;
}

bool exams_still_fail(Exams *exams) {
    return !sit(exams, exams->items, NO_MUTANT, 0);
}

Marks exams_sit(Exams *exams, size_t mutant, unsigned variation) {
    Marks marks = {.exams = exams->count};
    double compared = 0;
    unsigned char ran[MARKS] = {0};
    for (Exam *exam = exams->items;
         exam != exams->items + exams->count && sit(exams, exam, mutant, variation); exam++) {
        uint32_t count = 0;
        Placement *placements = supervisor_placements(&exam->worker, &count);
        double same = 1;
        double blocks = 1;
        for (uint32_t i = 0; i < count && i < exam->baseline_count; i++) {
            blocks += placements[i].offset != NO_BLOCK;
            same += placements[i].offset != NO_BLOCK &&
                    placements[i].offset == exam->baseline[i].offset;
        }
        merge_marks(ran, exam);
        marks.passed++;
        marks.agreement += same / blocks * (double)smaller_of(exam->baseline_count + 1, 50);
        compared += (double)smaller_of(exam->baseline_count + 1, 50);
        marks.heap_bytes += exam->worker.outcome.heap_size;
        free(placements);
    }
    for (size_t i = 0; i < MARKS; i++)
        marks.lost_work += exams->marks[i] != 0 && ran[i] == 0;
    marks.passed_all = marks.passed == marks.exams;
    marks.agreement /= compared > 0 ? compared : 1;
    return marks;
}

double exams_growth(Exams *exams, size_t mutant, unsigned variation) {
    if (!sit(exams, &exams->churn, mutant, variation))
        return exams->churn.worker.fault.kind == FAULT_HEAP_FULL ? CHURN_ROUNDS : 0;
    uint32_t count = 0;
    Placement *placements = supervisor_placements(&exams->churn.worker, &count);
    double growth = count >= CHURN_ROUNDS
                        ? (double)placements[count - 1].heap_size /
                              (double)larger_of(placements[count / CHURN_ROUNDS - 1].heap_size, 1)
                        : 0;
    free(placements);
    return growth;
}

void exams_free(Exams *exams) {
    exams_use(exams, NULL);
    trace_free(&exams->churn.trace);
    for (size_t i = 0; i < exams->count; i++)
        free(exams->items[i].baseline);
    trace_free(&exams->shrunk);
}
