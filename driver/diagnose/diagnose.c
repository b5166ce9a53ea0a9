/* Builds a failed allocator again with every load and store reported, and replays the failure. */
#include "diagnose.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/base/terminal.h"
#include "narrate.h"
#include "pointer_size.h"
#include "shrink.h"

#define SECONDS_FOR_ONE 3.0  /* trace; more under rules that allow for a slow machine */
#define SECONDS_FOR_MORE 1.0 /* once these are spent, no further trace is started */
#define MOST_WORDS_OF_A_GLOBAL 32

typedef struct {
    const Plan *plan;
    const Result *result;
    Build build;
    Locator locator;
    Evidence question; /* the part that is the same for every trace */
    Words global_names;
    double deadline;
} Inquiry;

static void list_globals(Inquiry *inquiry) {
    Evidence *question = &inquiry->question;
    uint64_t word = inquiry->result->allocator->recipe.m32 ? 4 : sizeof(void *);
    Symbols own = symbols_parse(inquiry->build.symbols);
    for (size_t i = 0; i < own.count; i++) {
        const Symbol *global = symbols_find(&inquiry->locator.symbols, own.items[i].name);
        if (!own.items[i].is_writable || global == NULL || global->size != own.items[i].size ||
            string_listed(global->name, "team mmkit_*"))
            continue;
        for (uint64_t offset = 0;
             offset < smaller_of(global->size, MOST_WORDS_OF_A_GLOBAL * word) &&
             question->global_count < WATCHED_GLOBALS;
             offset += word) {
            question->globals[question->global_count++] =
                (GlobalWord){(Place)(global->address + offset - inquiry->locator.anchor),
                             .size = smaller_of(word, global->size - offset)};
            char *name = global->size <= word
                             ? must_copy(global->name)
                             : string_printf("%s (byte %u on)", global->name, (unsigned)offset);
            words_add(&inquiry->global_names, name);
            free(name);
        }
    }
    symbols_free(&own);
}

/* Sends each call of find_fit and of place through driver/worker/probes.c. */
static void add_probes(const Code *code, Edits *edits, void *context) {
    (void)context;
    text_add(&edits->before[0], "void mmkit_probe_fit(const void *, unsigned long), "
                                "mmkit_probe_before_place(const void *, unsigned long), "
                                "mmkit_probe_after_place(const void *, unsigned long);");
    for (const Function *f = code->functions; f != code->functions + code->function_count; f++) {
        for (size_t i = f->body;
             !code_is(code, f->name, "find_fit place") && i < code->tokens[f->body].partner; i++) {
            if (!code_is(code, i, "find_fit place") || !code_is(code, i + 1, "("))
                continue;
            size_t close = code->tokens[i + 1].partner;
            size_t comma = code_find_outside(code, i + 2, close, ",");
            bool is_fit = code_is(code, i, "find_fit");
            if (is_fit != (comma == NO_TOKEN))
                continue;
            edits_replace(edits, i, i + 1, "({ __auto_type mmkit_a =");
            if (!is_fit)
                edits_replace(edits, comma, comma + 1, "); __auto_type mmkit_n = (");
            text_add(&edits->before[close + 1],
                     is_fit
                         ? "; __auto_type mmkit_bp = find_fit(mmkit_a); mmkit_probe_fit(mmkit_bp, "
                           "mmkit_a); mmkit_bp; })"
                         : "; mmkit_probe_before_place(mmkit_a, mmkit_n); place(mmkit_a, mmkit_n); "
                           "mmkit_probe_after_place(mmkit_a, mmkit_n); })");
        }
    }
}

/* Returns NULL, or why there can be no diagnosis. */
static const char *open_inquiry(Inquiry *inquiry) {
    const Allocator *allocator = inquiry->result->allocator;
    Recipe recipe = allocator->recipe;
    inquiry->question.own_layout = !allocator->build.was_32_bit;
    if (!path_is_file(recipe.sources.source))
        return "the allocator's source is not there to build again";
    if (allocator->program.linked && file_hash(0, recipe.sources.source) != kit_build.source_hash)
        return "the source has changed since make";

    recipe.rewriter.edit = add_probes;
    inquiry->build = build_allocator(&recipe, FLAVOUR_WATCH);
    if (inquiry->build.status ==
        BUILD_REJECTED) { /* The probes assume the textbook's signatures. */
        build_free(&inquiry->build);
        inquiry->build = build_allocator(&allocator->recipe, FLAVOUR_WATCH);
    }
    if (inquiry->build.status != BUILD_DONE)
        return "that takes gcc or clang, to build the allocator again with its steps reported";
    if (!locator_open(&inquiry->locator, inquiry->build.path))
        return "that takes nm, from binutils";
    list_globals(inquiry);
    return NULL;
}

/* Brings the numbers that will be used as indexes into range. */
static void distrust(WatchedRun *run, const Trace *trace) {
    Evidence *evidence = &run->evidence;
    if (evidence->finding > FINDING_CHECKER)
        evidence->finding = FINDING_NONE;
    for (Clue *clue = evidence->clues; clue != evidence->clues + CLUE_COUNT; clue++) {
        if (clue->block.op >= trace->op_count)
            clue->block = (BlockInfo){0};
    }
}

static void watch_replay(const Inquiry *inquiry, const Trace *trace, const Evidence *question,
                         WatchedRun *run) {
    Setup setup = allocator_setup(inquiry->plan);
    setup.job.check_level = 1;
    setup.limits.deadline = inquiry->deadline;
    setup.limits.hang_seconds = 2; /* a loop ends the replay by itself, much sooner */
    setup.limits.idle_seconds = 0.3;
    Supervisor supervisor;
    supervisor_start(&supervisor, (Program){.path = inquiry->build.path}, trace, &setup);
    supervisor.exchange->evidence = *question;
    for (int64_t replay = 1; replay <= question->replay; replay++)
        supervisor_run(&supervisor, COMMAND_CHECK, 0);

    text_free(&run->said);
    run->evidence = supervisor.exchange->evidence;
    run->fault = supervisor.fault;
    run->fault.heap_size = supervisor.exchange->fault.heap_size;
    run->reproduced =
        supervisor.exchange->fault.kind != FAULT_NONE && supervisor.fault.kind != FAULT_MACHINE;
    relay_take_held(&supervisor.relay, 2, &run->said);
    supervisor_stop(&supervisor);
    distrust(run, trace);
}

static void find_first_unsound_op(const Inquiry *inquiry, const Trace *trace, Evidence *question,
                                  WatchedRun *check) {
    question->asks_checker = true;
    question->known_sound_op = OP_INIT - 1;
    for (int pass = 0; pass < 2; pass++) {
        watch_replay(inquiry, trace, question, check);
        uint64_t finding = check->evidence.finding;
        check->reproduced =
            check->reproduced && (finding == FINDING_CHECKER || finding == FINDING_BAD_TAGS);
        if (!check->reproduced || check->evidence.known_sound_op == check->fault.at.op - 1)
            return;
        question->known_sound_op = check->evidence.known_sound_op;
        question->checks_densely = true;
    }
}

static void diagnose_trace(Inquiry *inquiry, const TraceResult *result, TraceDiagnosis *failure) {
    const Trace *trace = result->trace;
    WatchedRun *step = must_alloc(2, sizeof *step);
    WatchedRun *check = step + 1;
    Evidence question = inquiry->question;
    question.replay =
        result->fault.at.replay > CHECKED_REPLAYS ? CHECKED_REPLAYS : result->fault.at.replay;
    question.last_op = result->fault.at.op;
    question.fault_kind = result->fault.kind;
    question.crash_address = result->fault.kind == FAULT_CRASH ? result->fault.address : 0;
    inquiry->deadline =
        seconds_now() + fmax(SECONDS_FOR_ONE, 2 * inquiry->plan->rules.hang_seconds);

    if (result->fault.at.stage != STAGE_CHECKER)
        watch_replay(inquiry, trace, &question, step);
    if (step->reproduced)
        question.last_op = step->fault.at.op;
    find_first_unsound_op(inquiry, trace, &question, check);

    Narrator narrator = {trace, &inquiry->locator, &inquiry->global_names, &failure->detail, NULL};
    narrate(&narrator, step, check);
    if (!step->reproduced && !check->reproduced)
        text_add(&failure->detail,
                 step->fault.kind == FAULT_MACHINE || check->fault.kind == FAULT_MACHINE
                     ? "the first wrong step was not looked for: the system has too little memory "
                       "to watch it\n"
                 : step->fault.kind == FAULT_TIMEOUT || check->fault.kind == FAULT_TIMEOUT
                     ? "the watched replay ran out of time; shrink the trace first\n"
                     : "built without optimization it does not fail, which "
                       "suggests undefined behaviour, such as an uninitialized variable\n");
    failure->source = narrator.source;
    int64_t cause = check->reproduced ? check->fault.at.op : step->fault.at.op;
    if ((step->reproduced || check->reproduced) && cause >= 0 && cause < trace->op_count) {
        failure->cause_op = (uint32_t)cause;
        failure->cause_line = trace->origins[cause].line;
    }
    text_free(&step->said);
    text_free(&check->said);
    free(step);
}

static bool can_be_watched(const Plan *plan, const Result *result, size_t trace) {
    const Fault *fault = &result->traces[trace].fault;
    return fault_repeats(fault) && fault->at.replay > 0 && plan_reveals(plan, trace);
}

/* The trace that fails soonest, of those not yet done; or the trace count. */
static size_t next_trace(const Inquiry *inquiry, const bool *done) {
    const TraceResult *results = inquiry->result->traces;
    size_t count = inquiry->plan->traces.count;
    size_t soonest = count;
    for (size_t i = 0; i < count; i++) {
        if (!done[i] && can_be_watched(inquiry->plan, inquiry->result, i) &&
            (soonest == count || results[i].fault.at.op < results[soonest].fault.at.op))
            soonest = i;
    }
    return soonest;
}

/* Failures at one source line are one failure. One that there was no time to watch joins the
 * first watched one that had the same symptom. */
static char *group_of(const Plan *plan, const Result *result, const Diagnosis *diagnosis,
                      size_t i) {
    const TraceResult *own = &result->traces[i];
    const char *source = diagnosis->traces[i].source;
    for (size_t j = 0; !source && diagnosis->traces[i].detail.length == 0 && j < plan->traces.count;
         j++) {
        if (plan_reveals(plan, i) && result->traces[j].fault.kind == own->fault.kind)
            source = diagnosis->traces[j].source;
    }
    return source ? must_copy(source)
                  : string_printf("%s %d %zu", own->failure.kind, plan_reveals(plan, i),
                                  own->fault.kind == FAULT_NONE ? i + 2 : own->fault.at.replay > 1);
}

static void watch_failures(const Plan *plan, const Result *result, Diagnosis *diagnosis) {
    size_t count = plan->traces.count;
    Inquiry *inquiry = must_alloc(1, sizeof *inquiry);
    bool *watched = must_alloc(count, sizeof *watched);
    inquiry->plan = plan;
    inquiry->result = result;
    size_t index = next_trace(inquiry, watched);
    if (index < count && plan->settings.allocator_output != NULL)
        terminal_progress("looking for the first wrong step");
    const char *obstacle = index < count ? open_inquiry(inquiry) : NULL;
    double stop = seconds_now() + SECONDS_FOR_MORE;
    for (; !obstacle && index < count && seconds_now() < stop;
         index = next_trace(inquiry, watched)) {
        diagnose_trace(inquiry, &result->traces[index], &diagnosis->traces[index]);
        watched[index] = true;
    }
    terminal_clear_progress();
    if (obstacle != NULL)
        words_printf(&diagnosis->notes, "the first wrong step was not looked for: %s", obstacle);
    if (inquiry->locator.lacks_addr2line)
        words_add(&diagnosis->notes, "install addr2line, from binutils, to see source lines");
    locator_close(&inquiry->locator);
    build_free(&inquiry->build);
    words_free(&inquiry->global_names);
    free(watched);
    free(inquiry);
}

Diagnosis diagnose(const Plan *plan, const Result *result, const char *shrink_path) {
    Diagnosis diagnosis = {.traces = must_alloc(plan->traces.count, sizeof(TraceDiagnosis))};
    if (result->allocator->role != ROLE_ALLOCATOR)
        return diagnosis;
    if (!plan->settings.in_process) {
        watch_failures(plan, result, &diagnosis);
        char *note = pointer_size_note(plan, result);
        if (note != NULL)
            words_take(&diagnosis.notes, note);
    }
    for (size_t i = 0; i < plan->traces.count; i++) {
        Text *detail = &diagnosis.traces[i].detail;
        if (!result->traces[i].figures.valid)
            diagnosis.traces[i].group = group_of(plan, result, &diagnosis, i);
        if (can_be_watched(plan, result, i) && !shrink_path &&
            result->traces[i].trace->op_count > 4) {
            text_add(detail, "see it alone:  ");
            allocator_add_command(plan, result->allocator, detail);
            text_add_option(detail, "--shrink small.rep", plan->traces.items[i].path);
            text_add(detail, "\n");
        }
    }
    if (shrink_path != NULL)
        shrink_to_file(plan, result, shrink_path, &diagnosis.notes);
    return diagnosis;
}
