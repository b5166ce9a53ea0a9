#include "suite.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/trace/variant.h"

/* A folder stands for its traces. A name that is not found is tried in the -t folder too. */
static void list_named_traces(const Options *options, Words *paths) {
    for (size_t i = 0; i < options->trace_files.count; i++) {
        const char *name = options->trace_files.items[i];
        char *in_folder = path_join(options->trace_folder ? options->trace_folder : "", name);
        if (string_ends(name, ".c"))
            give_up("%s is not a trace; put --mm, --fit or --place before each C file", name);
        if (path_is_folder(name))
            rules_list_traces(&(Rules){0}, name, paths);
        else
            words_add(paths, !path_is_file(name) && path_is_file(in_folder) ? in_folder : name);
        free(in_folder);
    }
}

static bool load_trace(const Rules *rules, const char *path, SuiteTrace *loaded) {
    Text error = {0};
    bool sound = trace_read(&loaded->trace, path, rules->max_heap, &error);
    if (!sound || loaded->trace.note != NULL)
        fprintf(stderr, "%s\n", sound ? loaded->trace.note : text_string(&error));
    text_free(&error);
    if (!sound)
        return false;
    loaded->name = path_name(loaded->trace.path);
    loaded->rule = rules_for_trace(rules, path);
    loaded->weight = rules->header_weights ? loaded->trace.weight : WEIGHT_BOTH;
    if (loaded->rule.weight != WEIGHT_FROM_HEADER)
        loaded->weight = (Weight)loaded->rule.weight;
    return true;
}

/* `--html mine.rep` and `--shrink traces/perl.rep` are easy slips, and would cost the trace. */
static void protect_inputs(const char *option, const char *output, const char *input_suffixes,
                           const Words *traces) {
    if (output == NULL)
        return;
    const char *suffix = strrchr(output, '.');
    bool is_input = suffix != NULL && string_listed(suffix, input_suffixes);
    for (size_t i = 0; i < traces->count; i++)
        is_input = is_input || path_same(output, traces->items[i]);
    if (is_input)
        give_up("%s looks like an input, and would be overwritten; %s takes the name of the "
                "file to write",
                output, option);
}

void suite_load(Suite *suite, const Options *options) {
    *suite = (Suite){.options = *options, .counts_steps = options->cost == COST_STEPS};
    Rules *rules = &suite->rules;
    rules_load(rules, options->rules);
    rules->align = options->align ? options->align : rules->align;
    rules->max_heap = options->max_heap ? options->max_heap : rules->max_heap;

    Words paths = {0};
    if (options->trace_files.count > 0)
        list_named_traces(options, &paths);
    else
        rules_list_traces(rules, options->trace_folder, &paths);
    suite->traces = must_alloc(paths.count, sizeof *suite->traces);
    suite->trace_count = paths.count;
    size_t bad = 0;
    for (size_t i = 0; i < paths.count; i++)
        bad += !load_trace(rules, paths.items[i], &suite->traces[i]);
    protect_inputs("--shrink", options->shrink, ".c .h .rules", &paths);
    protect_inputs("--html", options->html, ".c .h .rules .rep", &paths);
    words_free(&paths);
    if (bad > 0)
        give_up("%zu trace%s could not be used, so no allocator was run", bad, bad == 1 ? "" : "s");
}

static void turn_to_variants(Suite *suite) {
    for (SuiteTrace *t = suite->traces; t != suite->traces + suite->trace_count; t++) {
        Trace variant = variant_of(&t->trace, suite->options.seed, suite->rules.max_heap);
        trace_free(&t->trace);
        t->trace = variant;
        t->name = path_name(variant.path);
    }
    for (Entrant *e = suite->entrants; e != suite->entrants + suite->entrant_count; e++)
        e->published = e->score;
}

void suite_run(Suite *suite) {
    entrants_enter(suite);
    if (suite->options.has_seed) {
        measure_all(suite);
        score_all(suite);
        turn_to_variants(suite);
    }
    measure_all(suite);
    score_all(suite);
    diagnose_all(suite);
    advice_gather(suite);
}

Recipe suite_recipe(const Suite *suite, Choice choice) {
    const Options *options = &suite->options;
    return (Recipe){
        .sources = {.source = choice.mm ? choice.mm : kit_path(kit_build.source),
                    .fit = choice.fit,
                    .place = choice.place},
        .cc = options->cc,
        .cflags = options->cflags.bytes,
        .m32 = options->m32,
        .confined = options->confined,
        .align = suite->rules.align,
    };
}

double suite_kops(const Suite *suite, const Entrant *entrant, size_t trace) {
    if (entrant == NULL)
        return NAN;
    return suite->traces[trace].trace.op_count / entrant->traces[trace].seconds / 1e3;
}

Setup suite_setup(const Suite *suite, const Entrant *entrant) {
    return (Setup){
        .job = {.align = suite->rules.align,
                .max_heap = suite->rules.max_heap,
                .check_level = suite->options.check_level,
                .confined = suite->options.confined},
        .in_process = suite->in_process,
        .patience = entrant->patience,
    };
}
