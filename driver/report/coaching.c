/* What a valid allocator is told about its score: the profile, and the closing summary. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "report.h"

#define WORTH_TRYING 0.01 /* of utilization */

void report_profile(const Report *report, const Entry *entry, FILE *out) {
    const Profile *profile = &entry->tuning.profile;
    if (profile->obstacle != NULL)
        fprintf(out, "There is no profile of %s: %s.\n", entry->result.allocator->name,
                profile->obstacle);
    if (profile->function_count == 0)
        return;
    fprintf(out, "Where the steps of %s go, with each trace counting equally:\n",
            entry->result.allocator->name);
    for (const Hotspot *spot = profile->functions;
         spot != profile->functions + profile->function_count; spot++) {
        fprintf(out, "  %s: %.0f%% of steps", spot->function, 100 * spot->share);
        if (spot->turns >= 2)
            fprintf(out, "; its loop turns %.0f times per call on %s", spot->turns,
                    report->plan->traces.items[spot->trace].name);
        fputc('\n', out);
    }
    fputs("By line:\n", out);
    for (const Hotspot *spot = profile->lines; spot != profile->lines + profile->line_count; spot++)
        fprintf(out, "  %3.0f%%  %s    %s\n", 100 * spot->share, spot->source, spot->code);
    fputc('\n', out);
}

static void add_growth(const TraceResult *outcome, const Growth *growth, Text *out) {
    text_printf(out, "\nAt line %u, ", outcome->trace->origins[growth->op].line);
    trace_describe_op(outcome->trace, growth->op, out);
    text_printf(
        out,
        " grew it while %" PRIu64 " bytes lay free, in %" PRIu64 " hole%s of up to %" PRIu64 ".",
        growth->free_bytes, growth->holes, growth->holes == 1 ? "" : "s", growth->largest_hole);
}

void report_loss_reason(const TraceResult *outcome, const Losses *losses, Text *out) {
    static const char *const reasons[LOSS_COUNT] = {
        [LOSS_OVERHEAD] = "is tags and padding",
        [LOSS_PIECES] = "is free, in holes too small for what is asked",
        [LOSS_UNMERGED] =
            "is free neighbours that were not merged, or that the search did not find",
        [LOSS_PASSED_OVER] = "is free blocks that fit, and that the search passed over",
        [LOSS_MOVED] = "was left behind by reallocs that moved a block which had room to grow",
        [LOSS_UNUSED] = "was never used, since it grew by more than was needed",
    };
    Loss chief = growth_chief_loss(losses);
    text_printf(out, "%.0f%% of the heap %s",
                100 * (double)losses->bytes[chief] / (double)outcome->heap_size, reasons[chief]);
    text_printf(out, chief == LOSS_OVERHEAD ? ", %.0f bytes a block." : ".",
                losses->block_overhead);
    if (losses->examples[chief].holes != 0)
        add_growth(outcome, &losses->examples[chief], out);
    if (chief == LOSS_PIECES && losses->best_fit_util >= outcome->figures.util + WORTH_TRYING)
        text_printf(out, "\nIdeal best fit would reach %.1f%%, against your %.1f%%.",
                    100 * losses->best_fit_util, 100 * outcome->figures.util);
    else if (chief == LOSS_PIECES && isfinite(losses->best_fit_util))
        text_printf(out, "\nA closer fit will not help: ideal best fit reaches %.1f%%.",
                    100 * losses->best_fit_util);
}

static void print_change(Change change, FILE *out) {
    if (!change.is_known)
        return;
    double total = change.space_points + change.speed_points;
    if (fabs(change.space_points) < 0.05 && fabs(change.speed_points) < 0.05)
        fputs("Since the last run: no change", out);
    else if (change.is_speed_noise)
        fprintf(out, "Since the last run: %+.1f for space", total);
    else
        fprintf(out, "Since the last run: %+.1f (space %+.1f, speed %+.1f)", total,
                change.space_points, change.speed_points);
    fputs(change.is_speed_noise
              ? "; speed is within the clock's noise, which --cost steps does not have.\n"
              : ".\n",
          out);
}

static void print_ramps(const Rules *rules, FILE *out) {
    double unit = rules->speed_reference.amount;
    if (rules->formula == FORMULA_PRODUCT) {
        fprintf(out,
                "Points rise from %.3g%% to %.3g%% utilization, and are multiplied by the speed.\n",
                100 * rules->util_ramp.low, 100 * rules->util_ramp.high);
        return;
    }
    fprintf(out, "Points rise from %.3g%% to %.3g%% utilization, and from %.*g to %.*g %s.\n",
            100 * rules->util_ramp.low, 100 * rules->util_ramp.high,
            rules->speed_reference.of_libc ? 3 : 7, rules->speed_ramp.low * unit,
            rules->speed_reference.of_libc ? 3 : 7, rules->speed_ramp.high * unit,
            rules->speed_reference.of_libc ? "times libc's speed" : "Kops/s");
}

void report_closing(const Report *report, const Entry *entry, FILE *out) {
    const Tuning *tuning = &entry->tuning;
    bool is_slow = false;
    if (!tuning->has_summary)
        return;
    fputs(tuning->costliest_count > 0 ? "Most points are lost on:\n" : "", out);
    for (size_t place = 0; place < tuning->costliest_count; place++) {
        const TraceTuning *trace = &tuning->traces[tuning->costliest[place]];
        const TraceResult *outcome = &entry->result.traces[tuning->costliest[place]];
        Text reason = {0};
        if (trace->speed_points > trace->space_points) {
            text_printf(&reason, "It takes %.1f times as long as libc.",
                        outcome->figures.seconds / outcome->figures.libc_seconds);
            is_slow = true;
        } else if (trace->has_losses) {
            report_loss_reason(outcome, &trace->losses, &reason);
        } else {
            text_printf(&reason, "Its utilization is %.1f%%.", 100 * outcome->figures.util);
        }
        Text indented = {0};
        text_add_indented(&indented, "    ", text_string(&reason));
        fprintf(out, "  %s, %.1f for space and %.1f for speed:\n%s",
                report->plan->traces.items[tuning->costliest[place]].name, trace->space_points,
                trace->speed_points, text_string(&indented));
        text_free(&indented);
        text_free(&reason);
    }
    print_ramps(&report->plan->rules, out);
    if (is_slow && !report->style.shows_profile)
        fputs("Add --profile to see which lines take the time.\n", out);
    print_change(tuning->change, out);
}
