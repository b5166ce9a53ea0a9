#include "checker.h"

#include <string.h>

#define TEST_LENGTH 300   /* requests of a trace that passes */
#define FEWEST_ACCEPTED 8 /* calls, for a checker that there is no such trace to test on */

static Fault replay(const Plan *plan, const Result *result, const Trace *whole, uint64_t length,
                    unsigned check_level) {
    Setup setup = allocator_setup(plan);
    Trace trace = *whole;
    trace.op_count = (uint32_t)smaller_of(length, trace.op_count);
    trace.peak_bytes = 0;
    setup.job.check_level = check_level;
    setup.limits.hang_seconds = setup.limits.idle_seconds = 0.2;
    setup.limits.replay_seconds = check_level == 2 ? 0.6 : setup.limits.replay_seconds;
    return supervisor_replay(result->allocator->program, &trace, &setup, 1);
}

static bool is_rejection(const Fault *fault) {
    return fault_repeats(fault) && fault->at.stage == STAGE_CHECKER;
}

CheckerVerdict checker_consult(const Plan *plan, const Result *result, const size_t *order,
                               bool knows_layout) {
    const TraceResult *soonest = &result->traces[order[0]];
    CheckerVerdict verdict = {.rejected_op = INT64_MAX};
    bool failed_by_checker = is_rejection(&soonest->fault);
    if (knows_layout && !failed_by_checker)
        return verdict;
    Fault fault = failed_by_checker ? soonest->fault
                                    : replay(plan, result, soonest->trace,
                                             (uint64_t)(soonest->fault.at.op + 2), 2);
    if (!is_rejection(&fault))
        return verdict;
    verdict.rejected_op = fault.at.op;
    verdict.is_the_failure =
        failed_by_checker && replay(plan, result, soonest->trace, UINT32_MAX, 1).kind == FAULT_NONE;
    for (const size_t *i = order;
         *i != SIZE_MAX && verdict.passing_trace == NULL && !failed_by_checker; i++) {
        if (result->traces[*i].fault.kind != FAULT_NONE)
            continue;
        Fault test = replay(plan, result, result->traces[*i].trace, TEST_LENGTH, 2);
        verdict.passing_trace = is_rejection(&test) ? plan->traces.items[*i].name : NULL;
    }
    verdict.is_trusted = verdict.passing_trace == NULL && fault.at.op >= FEWEST_ACCEPTED;
    return verdict;
}

void checker_accuse(const CheckerVerdict *verdict, Tally *tally, Words *notes) {
    if (verdict->passing_trace != NULL)
        words_printf(notes,
                     "your heap checker also rejects %s, which passes, so it may be out of date; "
                     "it was not relied on",
                     verdict->passing_trace);
    for (size_t i = 0; verdict->is_the_failure && i < tally->map->function_count; i++) {
        const MappedFunction *function = &tally->map->functions[i];
        if (function->is_checker && string_starts(function->name, "mm_"))
            tally_add(tally, function->name, EVIDENCE_REPLAY,
                      (Evidence){verdict->is_trusted ? 0.3 : 0.6, function->file, function->line,
                                 .words = must_copy(
                                     "Without this checker the trace passes, so the checker "
                                     "itself may be out of date.")});
    }
}
