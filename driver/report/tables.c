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

static int name_width(const Report *report) {
    size_t width = strlen("Perf index");
    for (size_t i = 0; i < report->plan->traces.count; i++)
        width = (size_t)larger_of(width, strlen(report->plan->traces.items[i].name));
    return (int)width;
}

static void end_row(const Report *report, size_t trace, FILE *out) {
    bool util = trace_set_counts(&report->plan->traces, trace, WEIGHT_UTIL);
    bool speed = trace_set_counts(&report->plan->traces, trace, WEIGHT_SPEED);
    fprintf(out, "%s\n",
            util && speed ? ""
            : util        ? "  util only"
            : speed       ? "  speed only"
                          : "  unscored");
}

static void print_figures(const Report *report, FILE *out, double util, double ops, double seconds,
                          double kops, double ratio) {
    bool is_old_kit = report->plan->rules.trace_label != LABEL_PATH;
    print_cell(out, 7, is_old_kit ? report->plan->rules.index_decimals : 1, 100 * util, "%");
    print_cell(out, 9, 0, ops, "");
    print_cell(out, 10, 6, seconds, "");
    print_cell(out, 8, 0, kops, "");
    if (!is_old_kit)
        print_cell(out, 9, 3, ratio, "x");
}

void report_table(const Report *report, const Result *result, FILE *out) {
    bool is_old_kit = report->plan->rules.trace_label != LABEL_PATH;
    bool numbered = report->plan->rules.trace_label == LABEL_NUMBER;
    int width = numbered ? (int)strlen("trace") : name_width(report);
    fprintf(out, "Results for %s%s:\n",
            is_old_kit && result->allocator->role == ROLE_ALLOCATOR ? "mm"
                                                                    : result->allocator->name,
            is_old_kit || result->allocator->role == ROLE_LIBC ? " malloc" : "");
    fprintf(out, "%-*s %5s %7s %9s %10s %8s%s\n", width, "trace", "valid", "util", "ops", "secs",
            "Kops", is_old_kit ? "" : "   vs libc");
    for (size_t i = 0; i < report->plan->traces.count; i++) {
        const TraceResult *outcome = &result->traces[i];
        Figures figures = outcome->figures;
        if (numbered)
            fprintf(out, "%2zu%*s", i, width - 2, "");
        else
            fprintf(out, "%-*s", width, report->plan->traces.items[i].name);
        fprintf(out, " %s%5s%s", terminal_colour(out, figures.valid ? COLOUR_GOOD : COLOUR_BAD),
                figures.valid ? "yes" : "no", terminal_colour(out, COLOUR_PLAIN));
        print_figures(report, out, figures.util, outcome->trace->op_count, figures.seconds,
                      score_kops(outcome->trace, figures.seconds),
                      figures.libc_seconds / figures.seconds);
        end_row(report, i, out);
    }
    const Score *score = &result->score;
    fprintf(out, "%-*s %5s", width, "Total", "");
    print_figures(report, out, score->util, score->total_ops, score->total_seconds, score->kops,
                  score->libc_ratio);
    if (report->plan->rules.instant_points > 0 && isfinite(score->instant_util))
        fprintf(out, "\nutil_i, the utilization over all requests, is %.1f%%.",
                100 * score->instant_util);
    fprintf(out, "\n\n");
}

/* The file's name alone, unless another allocator has the same one. */
static const char *heading_of(const Report *report, const Result *result) {
    if (result->allocator->choice.fit != NULL && result->allocator->choice.place != NULL)
        return result->allocator->name;
    for (size_t i = 0; i < report->count; i++) {
        const Allocator *other = report->entries[i].result.allocator;
        if (other != result->allocator &&
            strcmp(path_name(other->name), path_name(result->allocator->name)) == 0)
            return result->allocator->name;
    }
    return path_name(result->allocator->name);
}

typedef enum { ROW_NAMES, ROW_UNITS, ROW_TRACE, ROW_MEAN, ROW_RATIO, ROW_INDEX } Row;

static void print_column(const Report *report, const Result *result, Row row, size_t trace,
                         FILE *out) {
    enum { UTIL_WIDTH = 7, KOPS_WIDTH = 7, NARROWEST = UTIL_WIDTH + 1 + KOPS_WIDTH };
    const char *heading = heading_of(report, result);
    int width = (int)larger_of(strlen(heading) + 1, NARROWEST);
    int util_width = width - KOPS_WIDTH - 1;
    const Score *score = &result->score;
    if (row == ROW_NAMES) {
        fprintf(out, " %*s", width, heading);
    } else if (row == ROW_UNITS) {
        fprintf(out, " %*s %*s", util_width, "util", KOPS_WIDTH, "Kops");
    } else if (row == ROW_RATIO) {
        print_cell(out, width, 3, score->libc_ratio, "x");
    } else if (row == ROW_INDEX) {
        print_cell(out, width, report->plan->rules.index_decimals, score->index, "");
    } else if (row == ROW_TRACE && !result->traces[trace].figures.valid) {
        fprintf(out, " %s%*s%s", terminal_colour(out, COLOUR_BAD), width, "failed",
                terminal_colour(out, COLOUR_PLAIN));
    } else {
        bool mean = row == ROW_MEAN;
        print_cell(out, util_width, 1,
                   100 * (mean ? score->util : result->traces[trace].figures.util), "%");
        print_cell(
            out, KOPS_WIDTH, 0,
            mean ? score->kops
                 : score_kops(result->traces[trace].trace, result->traces[trace].figures.seconds),
            "");
    }
}

static void print_row(const Report *report, const char *label, Row row, size_t trace, FILE *out) {
    fprintf(out, "%-*s", name_width(report), label);
    for (size_t i = 0; i < report->count; i++) {
        if (report->entries[i].result.allocator->is_shown)
            print_column(report, &report->entries[i].result, row, trace, out);
    }
    if (row == ROW_TRACE)
        end_row(report, trace, out);
    else
        fputc('\n', out);
}

void report_comparison(const Report *report, FILE *out) {
    print_row(report, "", ROW_NAMES, 0, out);
    print_row(report, "trace", ROW_UNITS, 0, out);
    for (size_t i = 0; i < report->plan->traces.count; i++)
        print_row(report, report->plan->traces.items[i].name, ROW_TRACE, i, out);
    print_row(report, "Total", ROW_MEAN, 0, out);
    print_row(report, "vs libc", ROW_RATIO, 0, out);
    print_row(report, "Perf index", ROW_INDEX, 0, out);
    fputc('\n', out);
}
