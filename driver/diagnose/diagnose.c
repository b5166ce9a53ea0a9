/* Builds a failed allocator again with every load and store reported, and replays the failure. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/base/terminal.h"
#include "driver/run/suite.h"
#include "narrate.h"

#define SECONDS_FOR_ONE 3.0  /* trace; more under rules that allow for a slow machine */
#define SECONDS_FOR_MORE 1.0 /* once these are spent, no further trace is started */
#define MOST_WORDS_OF_A_GLOBAL 32

typedef struct {
    const Suite *suite;
    Entrant *entrant;
    Built built;
    Locator locator;
    Evidence question; /* the part that is the same for every trace */
    Words global_names;
    double deadline;
} Inquiry;

static void list_globals(Inquiry *inquiry) {
    Evidence *question = &inquiry->question;
    uint64_t word = inquiry->entrant->recipe.m32 ? 4 : sizeof(void *);
    Symbols own = symbols_parse(inquiry->built.symbols);
    for (size_t i = 0; i < own.count; i++) {
        const Symbol *global = symbols_find(&inquiry->locator.symbols, own.items[i].name);
        if (!own.items[i].writable || global == NULL || global->size != own.items[i].size ||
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

/* Returns NULL, or why there can be no diagnosis. */
static const char *open_inquiry(Inquiry *inquiry) {
    Recipe recipe = inquiry->entrant->recipe;
    Text source = {0};
    bool readable = file_read(recipe.sources.source, &source);
    inquiry->question.own_layout = strstr(text_string(&source), "MM_ALIGNMENT") != NULL;
    text_free(&source);
    if (!readable)
        return "the allocator's source is not there to build again";
    if (inquiry->entrant->program.linked &&
        file_hash(0, recipe.sources.source) != kit_build.source_hash)
        return "the source has changed since make";

    recipe.sources.probed = true;
    inquiry->built = build_allocator(&recipe, FLAVOUR_WATCH);
    if (inquiry->built.status == BUILD_REJECTED) { /* the probes assume the textbook's signatures */
        build_free(&inquiry->built);
        recipe.sources.probed = false;
        inquiry->built = build_allocator(&recipe, FLAVOUR_WATCH);
    }
    if (inquiry->built.status != BUILD_DONE)
        return "that takes gcc or clang, to build the allocator again with its steps reported";
    if (!locator_open(&inquiry->locator, inquiry->built.path))
        return "that takes nm, from binutils";
    list_globals(inquiry);
    return NULL;
}

/* Brings the numbers that will be used as indexes into range. */
static void distrust(Sighting *sighting, const Trace *trace) {
    Evidence *evidence = &sighting->evidence;
    if (evidence->finding > FINDING_CHECKER)
        evidence->finding = FINDING_NONE;
    for (Clue *clue = evidence->clues; clue != evidence->clues + CLUE_COUNT; clue++) {
        if (clue->block.op >= trace->op_count)
            clue->block = (BlockInfo){0};
    }
}

static void watch_replay(const Inquiry *inquiry, const Trace *trace, const Evidence *question,
                         Sighting *sighting) {
    Setup setup = suite_setup(inquiry->suite, inquiry->entrant);
    setup.job.check_level = 1;
    setup.patience.deadline = inquiry->deadline;
    setup.patience.hang_seconds = 2; /* a loop ends the replay by itself, much sooner */
    setup.patience.blocked_seconds = 0.3;
    Isolate isolate;
    isolate_start(&isolate, (Program){.path = inquiry->built.path}, trace, &setup);
    isolate.exchange->evidence = *question;
    for (int64_t replay = 1; replay <= question->replay; replay++)
        isolate_run(&isolate, COMMAND_CHECK, 0);

    text_free(&sighting->said);
    sighting->evidence = isolate.exchange->evidence;
    sighting->fault = isolate.fault;
    sighting->fault.heap_size = isolate.exchange->fault.heap_size;
    sighting->reproduced =
        isolate.exchange->fault.kind != FAULT_NONE && isolate.fault.kind != FAULT_SETUP;
    relay_take_held(&isolate.relay, 2, &sighting->said);
    isolate_stop(&isolate);
    distrust(sighting, trace);
}

static void find_first_unsound_op(const Inquiry *inquiry, const Trace *trace, Evidence *question,
                                  Sighting *check) {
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

static void diagnose_trace(Inquiry *inquiry, size_t index) {
    const Trace *trace = &inquiry->suite->traces[index].trace;
    TraceResult *result = &inquiry->entrant->traces[index];
    Failure *failure = &result->failure;
    Sighting *step = must_alloc(2, sizeof *step);
    Sighting *check = step + 1;
    Evidence question = inquiry->question;
    question.replay =
        result->fault.at.replay > CHECKED_REPLAYS ? CHECKED_REPLAYS : result->fault.at.replay;
    question.last_op = result->fault.at.op;
    question.fault_kind = result->fault.kind;
    question.crash_address = result->fault.kind == FAULT_CRASH ? result->fault.address : 0;
    inquiry->deadline =
        seconds_now() + fmax(SECONDS_FOR_ONE, 2 * inquiry->suite->rules.hang_seconds);

    if (result->fault.at.stage != STAGE_CHECKER)
        watch_replay(inquiry, trace, &question, step);
    if (step->reproduced)
        question.last_op = step->fault.at.op;
    find_first_unsound_op(inquiry, trace, &question, check);

    Narrator narrator = {trace, &inquiry->locator, &inquiry->global_names, &failure->detail, NULL};
    narrate(&narrator, step, check);
    if (!step->reproduced && !check->reproduced)
        text_add(&failure->detail,
                 step->fault.kind == FAULT_TIMEOUT || check->fault.kind == FAULT_TIMEOUT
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

static bool can_be_watched(const TraceResult *result) {
    return fault_repeats(&result->fault) && result->fault.at.replay > 0;
}

/* The trace that fails soonest, of those not yet done; or the trace count. */
static size_t next_trace(const Inquiry *inquiry, const bool *done) {
    const TraceResult *results = inquiry->entrant->traces;
    size_t count = inquiry->suite->trace_count;
    size_t soonest = count;
    for (size_t i = 0; i < count; i++) {
        if (!done[i] && can_be_watched(&results[i]) &&
            (soonest == count || results[i].fault.at.op < results[soonest].fault.at.op))
            soonest = i;
    }
    return soonest;
}

/* Failures at one source line are one failure. One that there was no time to watch joins the
 * first watched one that had the same symptom. */
static void regroup(const Suite *suite, Entrant *entrant, const bool *watched) {
    for (int watched_ones = 0; watched_ones < 2; watched_ones++) {
        for (size_t i = 0; i < suite->trace_count; i++) {
            Failure *failure = &entrant->traces[i].failure;
            const char *source = watched_ones ? failure->source : NULL;
            for (size_t j = 0; !watched_ones && !watched[i] && !source && j < suite->trace_count;
                 j++) {
                const Failure *other = &entrant->traces[j].failure;
                if (failure->group != NULL && watched[j] &&
                    strcmp(other->group, failure->group) == 0)
                    source = other->source;
            }
            if (source != NULL) {
                free(failure->group);
                failure->group = must_copy(source);
            }
        }
    }
}

static void suggest_shrinking(const Suite *suite, Entrant *entrant, size_t index) {
    const Trace *trace = &suite->traces[index].trace;
    Text *detail = &entrant->traces[index].failure.detail;
    if (suite->options.shrink != NULL || trace->op_count <= 4)
        return;
    text_add(detail, "see it alone:  ");
    entrants_add_command(suite, entrant, detail);
    text_add(detail, " --shrink small.rep ");
    text_add_shell_word(detail, trace->path);
    text_add(detail, "\n");
}

static void diagnose_entrant(const Suite *suite, Entrant *entrant) {
    Inquiry *inquiry = must_alloc(1, sizeof *inquiry);
    bool *watched = must_alloc(suite->trace_count, sizeof *watched);
    inquiry->suite = suite;
    inquiry->entrant = entrant;
    size_t index = next_trace(inquiry, watched);
    if (index < suite->trace_count && suite->chatter != NULL)
        terminal_progress("looking for the first wrong step");
    const char *obstacle = index < suite->trace_count ? open_inquiry(inquiry) : NULL;
    double stop = seconds_now() + SECONDS_FOR_MORE;
    for (; !obstacle && index < suite->trace_count && seconds_now() < stop;
         index = next_trace(inquiry, watched)) {
        diagnose_trace(inquiry, index);
        watched[index] = true;
    }
    terminal_clear_progress();
    regroup(suite, entrant, watched);
    for (size_t i = 0; i < suite->trace_count; i++) {
        if (can_be_watched(&entrant->traces[i]))
            suggest_shrinking(suite, entrant, i);
    }

    char *note =
        obstacle ? string_printf("the first wrong step was not looked for: %s", obstacle) : NULL;
    if (note != NULL || inquiry->locator.lacks_addr2line)
        words_add(&entrant->notes,
                  note ? note : "install addr2line, from binutils, to see source lines");
    free(note);
    locator_close(&inquiry->locator);
    build_free(&inquiry->built);
    words_free(&inquiry->global_names);
    free(watched);
    free(inquiry);
}

void diagnose_all(Suite *suite) {
    for (size_t i = 0; i < suite->options.choice_count && !suite->in_process; i++)
        diagnose_entrant(suite, &suite->entrants[i]);
}
