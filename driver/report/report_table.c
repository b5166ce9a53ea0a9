/* The results trace by trace: for one allocator, or for several side by side. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/terminal.h"
#include "report.h"

/* A space always comes first, so that no figure is ever wide enough to join its neighbour. */
static void print_cell(FILE *out, int width, int decimals, double value, const char *unit) {
    if (isfinite(value))
        fprintf(out, " %*.*f%s", width - (int)strlen(unit), decimals, value, unit);
    else
        fprintf(out, " %*s", width, "-");
}

static int name_width(const Suite *suite) {
    size_t width = strlen("Perf index");
    for (size_t i = 0; i < suite->trace_count; i++)
        width = (size_t)larger_of(width, strlen(suite->traces[i].name));
    return (int)width;
}

static void end_row(const Suite *suite, size_t trace, FILE *out) {
    bool util = score_counts_util(suite, trace);
    bool speed = score_counts_speed(suite, trace);
    fprintf(out, "%s\n",
            util && speed ? ""
            : util        ? "  util only"
            : speed       ? "  speed only"
                          : "  unscored");
}

static void print_figures(const Suite *suite, FILE *out, double util, double ops, double seconds,
                          double kops, double ratio) {
    bool is_old_kit = suite->rules.trace_label != LABEL_PATH;
    print_cell(out, 7, is_old_kit ? suite->rules.index_decimals : 1, 100 * util, "%");
    print_cell(out, 9, 0, ops, "");
    print_cell(out, 10, 6, seconds, "");
    print_cell(out, 8, 0, kops, "");
    if (!is_old_kit)
        print_cell(out, 9, 3, ratio, "x");
}

void report_table(const Suite *suite, const Entrant *entrant, FILE *out) {
    bool is_old_kit = suite->rules.trace_label != LABEL_PATH;
    bool numbered = suite->rules.trace_label == LABEL_NUMBER;
    int width = numbered ? (int)strlen("trace") : name_width(suite);
    fprintf(out, "Results for %s%s:\n",
            is_old_kit && entrant->role == ROLE_ALLOCATOR ? "mm" : entrant->name,
            is_old_kit || entrant->role == ROLE_LIBC ? " malloc" : "");
    fprintf(out, "%-*s %5s %7s %9s %10s %8s%s\n", width, "trace", "valid", "util", "ops", "secs",
            "Kops", is_old_kit ? "" : "   vs libc");
    for (size_t i = 0; i < suite->trace_count; i++) {
        const TraceResult *result = &entrant->traces[i];
        double kops = suite_kops(suite, entrant, i);
        if (numbered)
            fprintf(out, "%2zu%*s", i, width - 2, "");
        else
            fprintf(out, "%-*s", width, suite->traces[i].name);
        fprintf(out, " %s%5s%s", terminal_colour(out, result->valid ? COLOUR_GOOD : COLOUR_BAD),
                result->valid ? "yes" : "no", terminal_colour(out, COLOUR_PLAIN));
        print_figures(suite, out, result->util, suite->traces[i].trace.op_count, result->seconds,
                      kops, kops / suite_kops(suite, suite->libc, i));
        end_row(suite, i, out);
    }
    const Score *score = &entrant->score;
    fprintf(out, "%-*s %5s", width, "Total", "");
    print_figures(suite, out, score->util, score->total_ops, score->total_seconds, score->kops,
                  score->libc_ratio);
    fprintf(out, "\n\n");
}

/* The file's name alone, unless another entrant has the same one. */
static const char *heading_of(const Suite *suite, const Entrant *entrant) {
    if (entrant->choice.fit != NULL && entrant->choice.place != NULL)
        return entrant->name;
    for (const Entrant *e = suite->entrants; e != suite->entrants + suite->entrant_count; e++) {
        if (e != entrant && strcmp(path_name(e->name), path_name(entrant->name)) == 0)
            return entrant->name;
    }
    return path_name(entrant->name);
}

typedef enum { ROW_NAMES, ROW_UNITS, ROW_TRACE, ROW_MEAN, ROW_RATIO, ROW_INDEX } Row;

static void print_column(const Suite *suite, const Entrant *entrant, Row row, size_t trace,
                         FILE *out) {
    enum { UTIL_WIDTH = 7, KOPS_WIDTH = 7, NARROWEST = UTIL_WIDTH + 1 + KOPS_WIDTH };
    const char *heading = heading_of(suite, entrant);
    int width = (int)larger_of(strlen(heading) + 1, NARROWEST);
    int util_width = width - KOPS_WIDTH - 1;
    const Score *score = &entrant->score;
    if (row == ROW_NAMES) {
        fprintf(out, " %*s", width, heading);
    } else if (row == ROW_UNITS) {
        fprintf(out, " %*s %*s", util_width, "util", KOPS_WIDTH, "Kops");
    } else if (row == ROW_RATIO) {
        print_cell(out, width, 3, score->libc_ratio, "x");
    } else if (row == ROW_INDEX) {
        print_cell(out, width, suite->rules.index_decimals, score->index, "");
    } else if (row == ROW_TRACE && !entrant->traces[trace].valid) {
        fprintf(out, " %s%*s%s", terminal_colour(out, COLOUR_BAD), width, "failed",
                terminal_colour(out, COLOUR_PLAIN));
    } else {
        bool mean = row == ROW_MEAN;
        print_cell(out, util_width, 1, 100 * (mean ? score->util : entrant->traces[trace].util),
                   "%");
        print_cell(out, KOPS_WIDTH, 0, mean ? score->kops : suite_kops(suite, entrant, trace), "");
    }
}

static void print_row(const Suite *suite, const char *label, Row row, size_t trace, FILE *out) {
    fprintf(out, "%-*s", name_width(suite), label);
    for (size_t i = 0; i < suite->entrant_count; i++) {
        if (suite->entrants[i].shown)
            print_column(suite, &suite->entrants[i], row, trace, out);
    }
    if (row == ROW_TRACE)
        end_row(suite, trace, out);
    else
        fputc('\n', out);
}

void report_comparison(const Suite *suite, FILE *out) {
    print_row(suite, "", ROW_NAMES, 0, out);
    print_row(suite, "trace", ROW_UNITS, 0, out);
    for (size_t i = 0; i < suite->trace_count; i++)
        print_row(suite, suite->traces[i].name, ROW_TRACE, i, out);
    print_row(suite, "Total", ROW_MEAN, 0, out);
    print_row(suite, "vs libc", ROW_RATIO, 0, out);
    print_row(suite, "Perf index", ROW_INDEX, 0, out);
    fputc('\n', out);
}
