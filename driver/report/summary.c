/* The report for people, and the lines in it that the old kits' scripts parse. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/terminal.h"
#include "report.h"

static void print_team(const Entry *entry, FILE *out) {
    char *const *team = entry->result.team;
    if (team[0] == NULL || *team[0] == '\0')
        return;
    fprintf(out, "Team Name:%s\n", team[0]);
    for (size_t member = 1; member <= 2 && *team[2 * member - 1] != '\0'; member++)
        fprintf(out, "Member %zu :%s:%s\n", member, team[2 * member - 1], team[2 * member]);
}

static bool same_failure(const Entry *entry, size_t a, size_t b) {
    return !entry->result.traces[a].figures.valid && !entry->result.traces[b].figures.valid &&
           strcmp(entry->diagnosis.traces[a].group, entry->diagnosis.traces[b].group) == 0;
}

/* The failure that comes soonest is the easiest to follow, and the first to be diagnosed. Returns
 * the trace count once every failure has been told. */
static size_t soonest_untold(const Report *report, const Entry *entry, const bool *told) {
    const TraceResult *results = entry->result.traces;
    size_t soonest = report->plan->traces.count;
    for (size_t i = 0; i < report->plan->traces.count; i++) {
        if (!results[i].figures.valid && !told[i] &&
            (soonest == report->plan->traces.count ||
             results[i].fault.at.op < results[soonest].fault.at.op))
            soonest = i;
    }
    return soonest;
}

static void print_failure(const Report *report, const Entry *entry, size_t trace, FILE *out) {
    const Failure *failure = &entry->result.traces[trace].failure;
    fputs(terminal_colour(out, COLOUR_BAD), out);
    fputs(report->plan->traces.items[trace].path, out);
    if (failure->line != 0)
        fprintf(out, ":%u", failure->line);
    fprintf(out, ": %s%s\n", failure->message, terminal_colour(out, COLOUR_PLAIN));
    Text detail = {0};
    text_add_indented(&detail, "  ", failure->detail);
    text_add_indented(&detail, "  ", text_string(&entry->diagnosis.traces[trace].detail));
    fputs(text_string(&detail), out);
    text_free(&detail);

    int column = 0;
    for (size_t i = 0; i < report->plan->traces.count; i++) {
        if (i == trace || !same_failure(entry, trace, i))
            continue;
        if (column == 0 || column > 72)
            column = fprintf(out, "%s", column == 0 ? "  the same on:" : "\n              ");
        column += fprintf(out, " %s", report->plan->traces.items[i].name);
        if (entry->result.traces[i].failure.line != 0)
            column += fprintf(out, ":%u", entry->result.traces[i].failure.line);
    }
    fputs(column > 0 ? "\n\n" : "\n", out);
}

static void print_error_line(const Report *report, const Failure *failure, size_t trace,
                             FILE *out) {
    if (report->plan->rules.trace_label == LABEL_NUMBER)
        fprintf(out, "ERROR [trace %zu", trace);
    else
        fprintf(out, "ERROR [trace %s", report->plan->traces.items[trace].name);
    fprintf(out, ", line %u]: %s\n", failure->line, failure->message);
}

static void print_failures(const Report *report, const Entry *entry, FILE *out) {
    if (entry->result.allocator->build.status != BUILD_DONE) {
        fprintf(out, "%s did not compile\n\n", entry->result.allocator->name);
        return;
    }
    if (entry->result.score.valid)
        return;
    if (report->chosen_count > 1)
        fprintf(out, "%s fails:\n", entry->result.allocator->name);
    for (size_t i = 0;
         report->plan->rules.trace_label != LABEL_PATH && i < report->plan->traces.count; i++) {
        if (!entry->result.traces[i].figures.valid)
            print_error_line(report, &entry->result.traces[i].failure, i, out);
    }
    bool *told = must_alloc(report->plan->traces.count, sizeof *told);
    for (size_t next; (next = soonest_untold(report, entry, told)) < report->plan->traces.count;) {
        print_failure(report, entry, next, out);
        for (size_t i = 0; i < report->plan->traces.count; i++)
            told[i] = told[i] || same_failure(entry, next, i);
    }
    free(told);
}

static void print_remarks(const Report *report, const Entry *entry, const char *kind,
                          const Words *remarks, FILE *out) {
    bool several = report->chosen_count > 1;
    for (size_t i = 0; i < remarks->count; i++)
        fprintf(out, "%s: %s%s%s\n", kind, several ? entry->result.allocator->name : "",
                several ? ": " : "", remarks->items[i]);
}

static void print_verdict(const Report *report, const Entry *entry, FILE *out) {
    const Rules *rules = &report->plan->rules;
    const Score *score = &entry->result.score;
    int decimals = rules->index_decimals;
    fputs(terminal_colour(out, score->valid ? COLOUR_BOLD : COLOUR_BAD), out);
    if (!score->valid)
        fprintf(out, "Terminated with %zu errors",
                report->plan->traces.count - score->valid_traces);
    else if (isnan(score->index))
        fprintf(out, "Every trace is valid; nothing was timed");
    else
        fprintf(out, "Perf index = %.*f (util) %s %.*f (thru) = %.*f/%g", decimals,
                score->util_points, rules->index_joiner, decimals, score->speed_points, decimals,
                score->index, rules->util_points + rules->speed_points);
    if (report->chosen_count > 1)
        fprintf(out, "  %s", entry->result.allocator->name);
    fprintf(out, "%s\n", terminal_colour(out, COLOUR_PLAIN));
}

static void print_gap(const Report *report, const Entry *entry, FILE *out) {
    const Score *published = &entry->result.published;
    const Score *score = &entry->result.score;
    fprintf(out, "With seed %" PRIu64 ", %s ", report->plan->settings.seed,
            entry->result.allocator->name);
    if (score->valid && published->valid && !isnan(score->index))
        fprintf(out,
                "scores %.1f (util %.1f%%); on the published traces %.1f (util %.1f%%): a gap of "
                "%+.1f\n",
                score->index, 100 * score->util, published->index, 100 * published->util,
                published->index - score->index);
    else
        fprintf(out, "passes %zu variants, and %zu of the published traces\n", score->valid_traces,
                published->valid_traces);
}

static double or_zero(double figure) {
    return isfinite(figure) ? figure : 0;
}

/* Before it parses the line, Autolab puts quotes round every word that a colon follows. It does not
 * see a colon that is written as an escape. */
void report_autolab_problem(const Rules *rules, Text *out) {
    Text name = {0};
    text_add_json(&name, rules->problem);
    for (const char *c = text_string(&name); *c; c++)
        text_printf(out, *c == ':' ? "\\u%04x" : "%c", *c);
    text_free(&name);
}

static void print_grader_lines(const Report *report, const Score *score, FILE *out) {
    if (report->style.grader_lines)
        fprintf(out, "correct:%zu\nperfidx:%.0f\n", score->valid_traces, or_zero(score->index));
    if (report->style.autolab_line) {
        Text problem = {0};
        report_autolab_problem(&report->plan->rules, &problem);
        fprintf(out, "{\"scores\": {%s: %.1f}, \"scoreboard\": [%.1f, %.0f, %.1f]}\n",
                text_string(&problem), or_zero(score->index), or_zero(score->index),
                or_zero(score->kops), or_zero(100 * score->util));
        text_free(&problem);
    }
}

static void print_tables(const Report *report, FILE *out) {
    const Result *first = &report->entries[0].result;
    const Result *last = &report->entries[report->count - 1].result;
    bool has_libc = last->allocator->role == ROLE_LIBC;
    if (report->count - has_libc > 1) {
        report_comparison(report, out);
        return;
    }
    if (has_libc && last->allocator->is_shown)
        report_table(report, last, out);
    if (first->allocator->build.status == BUILD_DONE)
        report_table(report, first, out);
}

void report_text(const Report *report, FILE *out) {
    const Entry *end = report->entries + report->chosen_count;
    if (report->plan->rules.show_team && !report->style.hides_team && report->chosen_count == 1)
        print_team(report->entries, out);
    if (report->style.verbosity >= 1)
        print_tables(report, out);
    for (const Entry *entry = report->entries; entry != end; entry++) {
        if (report->style.verbosity >= 2)
            report_space(report, entry, out);
        print_failures(report, entry, out);
        print_remarks(report, entry, "against the rules",
                      &entry->result.allocator->audit.violations, out);
        Words notes = report_notes(entry);
        print_remarks(report, entry, "note", &notes, out);
        words_free(&notes);
        if (report->style.verbosity >= 1)
            print_remarks(report, entry, "advice (not scored)", &entry->tuning.advice, out);
    }
    if (report->plan->counts_steps && report->style.verbosity >= 1)
        fprintf(
            out,
            "Speed is by counted steps: %g stand for a microsecond, and libc takes %g a request.\n",
            report->plan->rules.steps_per_us, report->plan->rules.libc_steps);
    for (const Entry *entry = report->entries; report->plan->settings.has_seed && entry != end;
         entry++)
        print_gap(report, entry, out);
    for (const Entry *entry = report->entries; entry != end; entry++)
        print_verdict(report, entry, out);
    print_grader_lines(report, &report->entries[0].result.score, out);
}
