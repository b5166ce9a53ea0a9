/* Things worth telling the author that do not change the score. */
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/run/suite.h"

static void try_edge_cases(const Suite *suite, Entrant *entrant) {
    Trace empty = {.path = entrant->name, .slot_count = 1};
    Setup setup = suite_setup(suite, entrant);
    setup.job.max_heap = EDGE_CASE_HEAP;
    setup.patience.hang_seconds = 0.5;
    setup.patience.output_bytes = 1 << 20;
    for (size_t i = 0; i < mmkit_edge_case_count; i++) {
        Isolate isolate;
        isolate_start(&isolate, entrant->program, &empty, &setup);
        isolate_run(&isolate, COMMAND_EDGE_CASE, i);
        uint64_t kind = isolate.fault.kind;
        isolate_stop(&isolate);
        if (!fault_repeats(&isolate.fault))
            continue;
        char *advice = string_printf("%s should %s; it %s", mmkit_edge_cases[i].call,
                                     mmkit_edge_cases[i].expectation,
                                     kind == FAULT_EDGE_CASE ? "does not"
                                     : kind == FAULT_HANG    ? "hangs"
                                     : kind == FAULT_EXIT    ? "exits"
                                     : kind == FAULT_ABORT   ? "aborts"
                                                             : "crashes");
        words_add(&entrant->advice, advice);
        free(advice);
    }
}

/* The shortest failed trace that is longer than `tried`, if pointer size could be behind it. */
static const SuiteTrace *suspect_trace(const Suite *suite, const Entrant *entrant,
                                       const SuiteTrace *tried) {
    const SuiteTrace *shortest = NULL;
    for (size_t i = 0; i < suite->trace_count; i++) {
        uint32_t length = suite->traces[i].trace.op_count;
        if (fault_repeats(&entrant->traces[i].fault) &&
            (!tried || length > tried->trace.op_count) &&
            (!shortest || length < shortest->trace.op_count))
            shortest = &suite->traces[i];
    }
    return shortest;
}

static bool casts_pointers(const Entrant *entrant) {
    const char *log = entrant->built.log;
    return strstr(log, "pointer-to-int-cast") || strstr(log, "pointer-cast") ||
           strstr(log, "int-conversion");
}

/* Files that grew from this kit's allocators, or from the 64-bit kits', were never 32-bit. */
static bool may_be_32_bit(const Entrant *entrant) {
    Text source = {0};
    file_read(entrant->recipe.sources.source, &source);
    const char *code = text_string(&source);
    bool born_64_bit = strstr(code, "MM_ALIGNMENT") || strstr(code, "DRIVER");
    bool may =
        sizeof(void *) > 4 && !entrant->recipe.m32 && (!born_64_bit || casts_pointers(entrant));
    text_free(&source);
    return may && path_is_file(entrant->recipe.sources.source);
}

static uint64_t outcome_of(const Suite *suite, const Entrant *entrant, const char *program,
                           const Trace *trace) {
    Setup setup = suite_setup(suite, entrant);
    setup.patience.hang_seconds = 0.2;
    setup.patience.replay_seconds = 1;
    Isolate isolate;
    isolate_start(&isolate, (Program){.path = program}, trace, &setup);
    isolate_run(&isolate, COMMAND_CHECK, 0);
    isolate_run(&isolate, COMMAND_CHECK, 0);
    isolate_stop(&isolate);
    return isolate.fault.kind;
}

static void try_32_bits(const Suite *suite, Entrant *entrant) {
    const SuiteTrace *suspect = suspect_trace(suite, entrant, NULL);
    if (suspect == NULL || !may_be_32_bit(entrant))
        return;
    Recipe recipe = entrant->recipe;
    recipe.m32 = true;
    Built built = build_allocator(&recipe, FLAVOUR_PLAIN);
    uint64_t outcome = FAULT_SETUP;
    /* It may have other bugs too, so one more failure proves nothing. */
    for (int tries = 0; built.status == BUILD_DONE && suspect != NULL && tries < 3; tries++) {
        outcome = outcome_of(suite, entrant, built.path, &suspect->trace);
        if (outcome == FAULT_NONE || outcome == FAULT_SETUP || outcome == FAULT_TIMEOUT)
            break;
        suspect = suspect_trace(suite, entrant, suspect);
    }

    Text note = {0};
    if (outcome == FAULT_NONE)
        text_printf(&note,
                    "built for 32 bits it passes %s, so it seems to keep pointers in 4 bytes",
                    suspect->name);
    else if (casts_pointers(entrant) && (outcome == FAULT_SETUP || outcome == FAULT_TIMEOUT))
        text_add(&note, "the compiler warns that it keeps pointers in 4 bytes");
    if (note.length > 0) {
        text_add(&note, "; run: ");
        if (outcome == FAULT_SETUP)
            text_add(&note, "sudo apt-get install gcc-multilib qemu-user && ");
        entrants_add_command(suite, entrant, &note);
        text_add(&note, " --m32");
        if (suite->options.trace_folder != NULL && !suite->options.confined) {
            text_add(&note, " -t ");
            text_add_shell_word(&note, suite->options.trace_folder);
        }
        words_add(&entrant->notes, text_string(&note));
    }
    text_free(&note);
    build_free(&built);
}

void advice_gather(Suite *suite) {
    for (size_t i = 0; i < suite->options.choice_count && !suite->in_process; i++) {
        Entrant *entrant = &suite->entrants[i];
        if (entrant->score.valid)
            try_edge_cases(suite, entrant);
        else
            try_32_bits(suite, entrant);
    }
}
