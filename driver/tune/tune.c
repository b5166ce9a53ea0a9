#include "tune.h"

#include "driver/diagnose/diagnose.h"

static Fault try_edge_case(const Allocator *allocator, const Setup *setup, uint64_t argument) {
    Trace empty = {.path = allocator->name, .slot_count = 1};
    Supervisor worker;
    supervisor_start(&worker, allocator->program, &empty, setup);
    supervisor_run(&worker, COMMAND_EDGE_CASE, argument);
    supervisor_stop(&worker);
    return worker.fault;
}

static Words try_edge_cases(const Plan *plan, const Allocator *allocator) {
    Words advice = {0};
    Setup setup = allocator_setup(plan);
    setup.job.max_heap = EDGE_CASE_HEAP;
    setup.limits.hang_seconds = 0.5;
    setup.limits.output_bytes = 1 << 20;
    for (size_t i = 0; i < mmkit_edge_case_count; i++) {
        Fault fault = try_edge_case(allocator, &setup, 2 * i);
        uint64_t kind = fault.kind;
        if (fault_repeats(&fault) && try_edge_case(allocator, &setup, 2 * i + 1).kind == FAULT_NONE)
            words_printf(&advice, "%s should %s; it %s", mmkit_edge_cases[i].call,
                         mmkit_edge_cases[i].expectation,
                         kind == FAULT_EDGE_CASE ? "does not"
                         : kind == FAULT_HANG    ? "hangs"
                         : kind == FAULT_EXIT    ? "exits"
                         : kind == FAULT_ABORT   ? "aborts"
                                                 : "crashes");
    }
    return advice;
}

static void record_tags(const Plan *plan, const Allocator *allocator, const TraceResult *result,
                        TraceTuning *tuning) {
    enum { OPS_WITH_TAGS = 1000 };
    Setup setup = allocator_setup(plan);
    bool failed_at_first = result->fault.kind != FAULT_NONE && result->fault.at.replay == 1;
    setup.in_process = false;
    setup.records_tags = true;
    setup.job.check_level = 1;
    setup.job.tags_to = failed_at_first ? result->fault.at.op : OPS_WITH_TAGS;
    setup.job.tags_from = setup.job.tags_to - OPS_WITH_TAGS - 1;
    Trace beginning = *result->trace;
    beginning.op_count =
        (uint32_t)smaller_of(beginning.op_count, (uint64_t)(setup.job.tags_to + 1));
    Supervisor worker;
    supervisor_start(&worker, allocator->program, &beginning, &setup);
    supervisor_run(&worker, COMMAND_CHECK, 0);
    tuning->tag_count = (size_t)smaller_of(worker.exchange->tag_count, MOST_TAG_RECORDS);
    tuning->last_tagged_op = worker.exchange->last_tagged_op;
    tuning->tags = must_duplicate((char *)worker.exchange + worker.setup.job.tags_at,
                                  tuning->tag_count, sizeof(TagRecord));
    supervisor_stop(&worker);
}

Tuning tune(const Plan *plan, const Result *result, bool for_page) {
    Tuning tuning = {.traces = must_alloc(plan->traces.count, sizeof(TraceTuning))};
    if (result->allocator->role == ROLE_ALLOCATOR && result->score.valid &&
        !plan->settings.in_process) {
        tuning.advice = try_edge_cases(plan, result->allocator);
        char *overread = diagnose_overread(plan, result);
        if (overread != NULL)
            words_take(&tuning.advice, overread);
    }
    for (size_t i = 0; i < plan->traces.count; i++) {
        const TraceResult *outcome = &result->traces[i];
        bool passed = outcome->fault.kind == FAULT_NONE;
        if (passed && outcome->placement_count == outcome->trace->op_count)
            tuning.traces[i].waste = waste_at_peak(outcome->trace, outcome->placements,
                                                   outcome->heap_size, plan->rules.align);
        if (for_page && outcome->placements != NULL && (passed || fault_repeats(&outcome->fault)))
            record_tags(plan, result->allocator, outcome, &tuning.traces[i]);
    }
    return tuning;
}
