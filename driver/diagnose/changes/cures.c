#include "cures.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FEW_REQUESTS 100

/* Many changes get round a fault, by turning a feature off or by wasting space. The real cure is
 * the one that leaves most as it was, in the smallest heap. */
static double *weigh_each(const Cures *cures) {
    double best_agreement = 0;
    double least_heap = INFINITY;
    for (const Cure *cure = cures->items; cure != cures->items + cures->count; cure++) {
        if (cure->outcomes.passed_all && !outcomes_leak(&cure->outcomes) &&
            (cure->outcomes.lost_work == 0 || best_agreement == 0)) {
            best_agreement = fmax(best_agreement, cure->outcomes.agreement);
            least_heap = fmin(least_heap, (double)cure->outcomes.heap_bytes);
        }
    }
    double *weights = must_alloc(cures->count, sizeof *weights);
    for (size_t i = 0; i < cures->count; i++) {
        const Outcomes *outcomes = &cures->items[i].outcomes;
        double heap = (double)outcomes->heap_bytes;
        double likeness = (0.5 + 0.5 * pow(fmin(1, outcomes->agreement / best_agreement), 3)) *
                          (0.25 + 0.75 * pow(outcomes->agreement, 3));
        /* A growth of 0 is a failure, which a second bug could cause too. */
        double space_cost = (outcomes_leak(outcomes) ? 0.08
                             : outcomes->growth == 0 ? 0.5
                                                     : 1) *
                            pow(fmin(1, least_heap / heap), 8);
        /* A macro that is right seldom bears a change in all of its uses at once. */
        double reach = cures->items[i].is_everywhere && outcomes->agreement > 0.9 ? 1.4 : 1;
        /* Many changes get round a fault only by turning off the work in which it lies. */
        double work_kept = !outcomes->passed_all || outcomes->lost_work == 0 ? 1
                           : outcomes->lost_work == 1                        ? 0.45
                                                                             : 0.2;
        weights[i] = cures->items[i].plausibility * reach * work_kept *
                     (outcomes->passed_all ? 1.7 * likeness * space_cost
                                           : 0.2 * outcomes->agreement * (double)outcomes->passed /
                                                 (double)outcomes->tests);
    }
    return weights;
}

/* A failure that hangs on chance goes away with nearly any change that moves the blocks. The more
 * places have a cure, the less each one says. One fault can well be cured in two. */
static double rarity(const Cures *cures, const double *weights) {
    double best = 0;
    double sum = 0;
    for (size_t i = 0; i < cures->count; i++) {
        bool is_owners_best = true;
        for (size_t j = 0; j < cures->count && is_owners_best; j++)
            is_owners_best = weights[j] < weights[i] || (weights[j] == weights[i] && j >= i) ||
                             strcmp(cures->items[i].owner, cures->items[j].owner) != 0;
        sum += is_owners_best ? weights[i] : 0;
        best = fmax(best, weights[i]);
    }
    return sum > 0 ? fmin(1, 2 * best / sum) : 1;
}

void cures_accuse(const Cures *cures, Tally *tally) {
    double *weights = weigh_each(cures);
    /* Any change that moves the blocks may get past a checker that is out of date, and nearly any
     * may get past a handful of requests. */
    bool is_checker_alone = tally->main_finding != NULL && tally->main_finding->is_about_checker;
    double worth = rarity(cures, weights) * (is_checker_alone ? 0.4 : 1) *
                   (cures->requests < FEW_REQUESTS ? 0.15 : 1);
    for (size_t i = 0; i < cures->count; i++) {
        const Cure *cure = &cures->items[i];
        char *words =
            cure->outcomes.passed_all
                ? string_printf("A small edit to line %u made the failure go away.", cure->line)
                : string_printf("A small edit to line %u got past this failure, but not past all.",
                                cure->line);
        tally_add(tally, cure->owner, EVIDENCE_CURE,
                  (Evidence){weights[i] * worth, cure->file, cure->line, .words = words});
    }
    free(weights);
}
