/* The report for programs. docs/mdriver.md lists the keys; none is ever taken away. */
#include <inttypes.h>
#include <math.h>

#include "report.h"

static void add_number(Text *out, const char *key, double number) {
    text_printf(out, ", \"%s\": ", key);
    text_add_json_number(out, number);
}

static void add_string(Text *out, const char *key, const char *string) {
    text_printf(out, ", \"%s\": ", key);
    text_add_json(out, string);
}

static void add_strings(Text *out, const char *key, const Words *strings) {
    text_printf(out, ", \"%s\": [", key);
    for (size_t i = 0; i < strings->count; i++) {
        text_add(out, i > 0 ? ", " : "");
        text_add_json(out, strings->items[i]);
    }
    text_add(out, "]");
}

static void begin_object(Text *out, const char *name, bool valid) {
    text_add(out, "{\"name\": ");
    text_add_json(out, name);
    text_printf(out, ", \"valid\": %s", valid ? "true" : "false");
}

static void add_failure(const Failure *failure, Text *out) {
    text_printf(out, ", \"error\": {\"kind\": \"%s\"", failure->kind);
    add_number(out, "line", failure->line != 0 ? (double)failure->line : (double)NAN);
    add_string(out, "message", text_string(&failure->message));
    add_string(out, "detail", text_string(&failure->detail));
    if (failure->cause_line != 0)
        add_number(out, "cause_line", failure->cause_line);
    if (failure->source != NULL)
        add_string(out, "source", failure->source);
    text_add(out, "}");
}

static void add_trace(const Suite *suite, const Entrant *entrant, size_t index, Text *out) {
    const Trace *trace = &suite->traces[index].trace;
    const TraceResult *result = &entrant->traces[index];
    double kops = suite_kops(suite, entrant, index);
    begin_object(out, suite->traces[index].name, result->valid);
    add_number(out, "util", result->util);
    add_number(out, "ops", trace->op_count);
    add_number(out, "kops", kops);
    add_number(out, "secs", result->seconds);
    add_number(out, "libc_ratio", kops / suite_kops(suite, suite->libc, index));
    if (result->steps != 0)
        add_number(out, "steps", (double)result->steps);
    add_number(out, "weight", suite->traces[index].weight);
    add_number(out, "peak_bytes", (double)trace->peak_bytes);
    add_number(out, "heap_bytes", isnan(result->util) ? (double)NAN : (double)result->heap_size);
    const Waste *waste = &result->waste;
    if (waste->payload != 0)
        text_printf(out,
                    ", \"at_peak\": {\"payload\": %" PRIu64 ", \"overhead\": %" PRIu64
                    ", \"holes\": %" PRIu64 ", \"tail\": %" PRIu64 "}",
                    waste->payload, waste->overhead, waste->holes, waste->tail);
    if (result->failure.kind != NULL)
        add_failure(&result->failure, out);
    text_add(out, "}");
}

void report_json_entrant(const Suite *suite, const Entrant *entrant, Text *out) {
    static const char *const roles[] = {"allocator", "peer", "libc"};
    const Score *score = &entrant->score;
    begin_object(out, entrant->name, score->valid);
    add_string(out, "role", roles[entrant->role]);
    add_number(out, "util", score->util);
    add_number(out, "kops", score->kops);
    add_number(out, "libc_ratio", score->libc_ratio);
    add_number(out, "score", score->index);
    add_number(out, "util_points", score->util_points);
    add_number(out, "speed_points", score->speed_points);
    if (suite->options.has_seed) {
        add_number(out, "published_score", entrant->published.index);
        add_number(out, "published_util", entrant->published.util);
        add_number(out, "gap", entrant->published.index - score->index);
    }
    add_number(out, "penalty", entrant->penalty);
    add_strings(out, "violations", &entrant->violations);
    add_strings(out, "notes", &entrant->notes);
    add_strings(out, "advice", &entrant->advice);
    text_add(out, ", \"traces\": [");
    for (size_t i = 0; i < suite->trace_count; i++) {
        text_add(out, i > 0 ? ",\n  " : "\n  ");
        add_trace(suite, entrant, i, out);
    }
    text_add(out, "]}");
}

void report_json(const Suite *suite, Text *out) {
    text_add(out, "{\"version\": 1");
    add_string(out, "rules", suite->rules.name);
    add_string(out, "cost", suite->counts_steps ? "steps" : "time");
    if (suite->options.has_seed)
        text_printf(out, ", \"seed\": %" PRIu64, suite->options.seed);
    add_number(out, "align", (double)suite->rules.align);
    text_add(out, ", \"allocators\": [");
    for (size_t i = 0; i < suite->entrant_count; i++) {
        if (!suite->entrants[i].shown)
            continue;
        text_add(out, i > 0 ? ",\n " : "\n ");
        report_json_entrant(suite, &suite->entrants[i], out);
    }
    text_add(out, "]}\n");
}
