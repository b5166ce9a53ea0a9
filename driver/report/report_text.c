/* The report for people, and the lines in it that the old kits' scripts parse. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/terminal.h"
#include "report.h"

static void print_team(const Entrant *entrant, FILE *out) {
    const Text *team = entrant->team;
    if (team[0].length == 0)
        return;
    fprintf(out, "Team Name:%s\n", text_string(&team[0]));
    for (size_t member = 1; member <= 2 && team[2 * member - 1].length > 0; member++)
        fprintf(out, "Member %zu :%s:%s\n", member, text_string(&team[2 * member - 1]),
                text_string(&team[2 * member]));
}

static bool same_failure(const Entrant *entrant, size_t a, size_t b) {
    return !entrant->traces[a].valid && !entrant->traces[b].valid &&
           strcmp(entrant->traces[a].failure.group, entrant->traces[b].failure.group) == 0;
}

/* The failure that comes soonest is the easiest to follow, and the first to be diagnosed. Returns
 * the trace count once every failure has been told. */
static size_t soonest_untold(const Suite *suite, const Entrant *entrant, const bool *told) {
    const TraceResult *results = entrant->traces;
    size_t soonest = suite->trace_count;
    for (size_t i = 0; i < suite->trace_count; i++) {
        if (!results[i].valid && !told[i] &&
            (soonest == suite->trace_count ||
             results[i].fault.at.op < results[soonest].fault.at.op))
            soonest = i;
    }
    return soonest;
}

static void print_failure(const Suite *suite, const Entrant *entrant, size_t trace, FILE *out) {
    const Failure *failure = &entrant->traces[trace].failure;
    fputs(terminal_colour(out, COLOUR_BAD), out);
    fputs(suite->traces[trace].trace.path, out);
    if (failure->line != 0)
        fprintf(out, ":%u", failure->line);
    fprintf(out, ": %s%s\n", text_string(&failure->message), terminal_colour(out, COLOUR_PLAIN));
    Text detail = {0};
    text_add_indented(&detail, "  ", text_string(&failure->detail));
    fputs(text_string(&detail), out);
    text_free(&detail);

    int column = 0;
    for (size_t i = 0; i < suite->trace_count; i++) {
        if (i == trace || !same_failure(entrant, trace, i))
            continue;
        if (column == 0 || column > 72)
            column = fprintf(out, "%s", column == 0 ? "  the same on:" : "\n              ");
        column += fprintf(out, " %s", suite->traces[i].name);
        if (entrant->traces[i].failure.line != 0)
            column += fprintf(out, ":%u", entrant->traces[i].failure.line);
    }
    fputs(column > 0 ? "\n\n" : "\n", out);
}

static void print_error_line(const Suite *suite, const Failure *failure, size_t trace, FILE *out) {
    if (suite->rules.trace_label == LABEL_NUMBER)
        fprintf(out, "ERROR [trace %zu", trace);
    else
        fprintf(out, "ERROR [trace %s", suite->traces[trace].name);
    fprintf(out, ", line %u]: %s\n", failure->line, text_string(&failure->message));
}

static void print_failures(const Suite *suite, const Entrant *entrant, FILE *out) {
    if (entrant->built.status != BUILD_DONE) {
        fprintf(out, "%s did not compile\n\n", entrant->name);
        return;
    }
    if (entrant->score.valid)
        return;
    if (suite->options.choice_count > 1)
        fprintf(out, "%s fails:\n", entrant->name);
    for (size_t i = 0; suite->rules.trace_label != LABEL_PATH && i < suite->trace_count; i++) {
        if (!entrant->traces[i].valid)
            print_error_line(suite, &entrant->traces[i].failure, i, out);
    }
    bool *told = must_alloc(suite->trace_count, sizeof *told);
    for (size_t next; (next = soonest_untold(suite, entrant, told)) < suite->trace_count;) {
        print_failure(suite, entrant, next, out);
        for (size_t i = 0; i < suite->trace_count; i++)
            told[i] = told[i] || same_failure(entrant, next, i);
    }
    free(told);
}

static void print_remarks(const Suite *suite, const Entrant *entrant, const char *kind,
                          const Words *remarks, FILE *out) {
    bool several = suite->options.choice_count > 1;
    for (size_t i = 0; i < remarks->count; i++)
        fprintf(out, "%s: %s%s%s\n", kind, several ? entrant->name : "", several ? ": " : "",
                remarks->items[i]);
}

static void print_verdict(const Suite *suite, const Entrant *entrant, FILE *out) {
    const Rules *rules = &suite->rules;
    const Score *score = &entrant->score;
    int decimals = rules->index_decimals;
    fputs(terminal_colour(out, score->valid ? COLOUR_BOLD : COLOUR_BAD), out);
    if (!score->valid)
        fprintf(out, "Terminated with %zu errors", suite->trace_count - score->valid_traces);
    else if (isnan(score->index))
        fprintf(out, "Every trace is valid; nothing was timed");
    else
        fprintf(out, "Perf index = %.*f (util) %s %.*f (thru) = %.*f/%g", decimals,
                score->util_points, rules->index_joiner, decimals, score->speed_points, decimals,
                score->index, rules->util_points + rules->speed_points);
    if (suite->options.choice_count > 1)
        fprintf(out, "  %s", entrant->name);
    fprintf(out, "%s\n", terminal_colour(out, COLOUR_PLAIN));
}

static void print_gap(const Suite *suite, const Entrant *entrant, FILE *out) {
    const Score *published = &entrant->published;
    const Score *score = &entrant->score;
    fprintf(out, "With seed %" PRIu64 ", %s ", suite->options.seed, entrant->name);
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

static void print_grader_lines(const Suite *suite, const Score *score, FILE *out) {
    if (suite->options.grader_lines)
        fprintf(out, "correct:%zu\nperfidx:%.0f\n", score->valid_traces, or_zero(score->index));
    if (suite->options.autolab_line) {
        Text problem = {0};
        text_add_json(&problem, suite->rules.problem);
        fprintf(out, "{\"scores\": {%s: %.1f}, \"scoreboard\": [%.1f, %.0f, %.1f]}\n",
                text_string(&problem), or_zero(score->index), or_zero(score->index),
                or_zero(score->kops), or_zero(100 * score->util));
        text_free(&problem);
    }
}

static void print_tables(const Suite *suite, FILE *out) {
    const Options *options = &suite->options;
    const Entrant *first = &suite->entrants[0];
    if (options->choice_count > 1 || options->peers.count > 0) {
        report_comparison(suite, out);
        return;
    }
    if (suite->libc != NULL && suite->libc->shown)
        report_table(suite, suite->libc, out);
    if (first->built.status == BUILD_DONE)
        report_table(suite, first, out);
}

void report_text(const Suite *suite, FILE *out) {
    const Options *options = &suite->options;
    const Entrant *end = suite->entrants + options->choice_count;
    if (suite->rules.show_team && !options->hides_team && options->choice_count == 1)
        print_team(suite->entrants, out);
    if (options->verbosity >= 1)
        print_tables(suite, out);
    for (const Entrant *entrant = suite->entrants; entrant != end; entrant++) {
        if (options->verbosity >= 2)
            report_waste(suite, entrant, out);
        print_failures(suite, entrant, out);
        print_remarks(suite, entrant, "against the rules", &entrant->violations, out);
        print_remarks(suite, entrant, "note", &entrant->notes, out);
        if (options->verbosity >= 1)
            print_remarks(suite, entrant, "advice (not scored)", &entrant->advice, out);
    }
    if (suite->counts_steps && options->verbosity >= 1)
        fprintf(
            out,
            "Speed is by counted steps: %g stand for a microsecond, and libc takes %g a request.\n",
            suite->rules.steps_per_us, suite->rules.libc_steps);
    for (const Entrant *entrant = suite->entrants; options->has_seed && entrant != end; entrant++)
        print_gap(suite, entrant, out);
    for (const Entrant *entrant = suite->entrants; entrant != end; entrant++)
        print_verdict(suite, entrant, out);
    print_grader_lines(suite, &suite->entrants[0].score, out);
}
