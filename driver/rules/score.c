/* Turns the measurements into a score, by the rules. */
#include <math.h>

#include "driver/run/suite.h"

static bool has_weight(const Suite *suite, size_t trace, Weight part) {
    return suite->traces[trace].weight == WEIGHT_BOTH || suite->traces[trace].weight == part;
}

/* If no trace in the run has this weight, as when one tiny trace is run, all of them count. */
static bool counts(const Suite *suite, size_t trace, Weight part) {
    for (size_t i = 0; !has_weight(suite, trace, part) && i < suite->trace_count; i++) {
        if (has_weight(suite, i, part))
            return false;
    }
    return true;
}

bool score_counts_util(const Suite *suite, size_t trace) {
    return counts(suite, trace, WEIGHT_UTIL);
}

bool score_counts_speed(const Suite *suite, size_t trace) {
    return counts(suite, trace, WEIGHT_SPEED);
}

/* Every kind of mean is a weighted average of some function of the values. */
typedef struct {
    Mean kind;
    double sum;
    double weight;
} Average;

static void average_add(Average *average, double value, double ops) {
    double weight = average->kind == MEAN_TOTAL ? ops : 1;
    average->sum += weight * (average->kind == MEAN_ARITHMETIC  ? value
                              : average->kind == MEAN_GEOMETRIC ? log(value)
                                                                : 1 / value);
    average->weight += weight;
}

static double average_of(const Average *average) {
    double mean = average->sum / average->weight;
    return average->kind == MEAN_ARITHMETIC  ? mean
           : average->kind == MEAN_GEOMETRIC ? exp(mean)
                                             : 1 / mean;
}

static double climb(Ramp ramp, Scale scale, double value) {
    double share = scale == SCALE_LOG ? log(value / ramp.low) / log(ramp.high / ramp.low)
                                      : (value - ramp.low) / (ramp.high - ramp.low);
    return share < 0 ? 0 : share > 1 ? 1 : share;
}

static void apply_floors(const Suite *suite, Entrant *entrant, size_t trace) {
    const TraceRule *rule = &suite->traces[trace].rule;
    TraceResult *result = &entrant->traces[trace];
    Failure *failure = &result->failure;
    double kops = suite_kops(suite, entrant, trace);
    if (score_counts_util(suite, trace) && result->util < rule->min_util)
        text_printf(&failure->message, "utilization %.1f%% is below this trace's floor of %g%%",
                    100 * result->util, 100 * rule->min_util);
    else if (score_counts_speed(suite, trace) && kops < rule->min_kops)
        text_printf(&failure->message, "%.0f Kops/s is below this trace's floor of %g", kops,
                    rule->min_kops);
    else
        return;
    result->valid = false;
    failure->kind = "floor";
    failure->group = string_printf("floor %zu", trace);
}

static void take_means(const Suite *suite, Entrant *entrant) {
    Score *score = &entrant->score;
    Average util = {.kind = (Mean)suite->rules.util_mean};
    Average kops = {.kind = (Mean)suite->rules.speed_mean};
    Average libc_kops = kops;
    for (size_t i = 0; i < suite->trace_count; i++) {
        double ops = suite->traces[i].trace.op_count;
        if (score_counts_util(suite, i))
            average_add(&util, entrant->traces[i].util, ops);
        if (score_counts_speed(suite, i)) {
            average_add(&kops, suite_kops(suite, entrant, i), ops);
            average_add(&libc_kops, suite_kops(suite, suite->libc, i), ops);
            score->total_ops += ops;
            score->total_seconds += entrant->traces[i].seconds;
        }
    }
    score->util = average_of(&util);
    score->kops = average_of(&kops);
    score->libc_ratio = score->kops / average_of(&libc_kops);
}

static void score_entrant(const Suite *suite, Entrant *entrant) {
    const Rules *rules = &suite->rules;
    Score *score = &entrant->score;
    *score = (Score){.util_points = NAN, .speed_points = NAN, .index = NAN};
    for (size_t i = 0; i < suite->trace_count; i++) {
        if (entrant->role == ROLE_ALLOCATOR && entrant->traces[i].valid)
            apply_floors(suite, entrant, i);
        score->valid_traces += entrant->traces[i].valid;
    }
    score->valid = score->valid_traces == suite->trace_count;
    take_means(suite, entrant);
    if (entrant->role != ROLE_ALLOCATOR)
        return;
    if (!score->valid) {
        score->util_points = score->speed_points = score->index = 0;
        return;
    }
    Reference reference = rules->speed_reference;
    double speed = (reference.of_libc ? score->libc_ratio : score->kops) / reference.amount;
    score->util_points = rules->util_points * climb(rules->util_ramp, SCALE_LINEAR, score->util);
    score->speed_points =
        rules->speed_points * climb(rules->speed_ramp, (Scale)rules->speed_scale, speed);
    score->util_points *= 1 - entrant->penalty;
    score->speed_points *= 1 - entrant->penalty;
    score->index = score->util_points + score->speed_points;
}

void score_all(Suite *suite) {
    for (size_t i = 0; i < suite->entrant_count; i++)
        score_entrant(suite, &suite->entrants[i]);
}
