/* The allocator's own heap checker. It may be out of date, so it is tested before it is believed.
 */
#ifndef CHECKER_H
#define CHECKER_H

#include "suspects.h"

typedef struct {
    int64_t rejected_op; /* the first of the soonest failing trace; INT64_MAX if there is none */
    bool is_trusted;
    bool is_the_failure;       /* That trace fails only because the checker rejects it. */
    const char *passing_trace; /* that it rejects too, or NULL */
} CheckerVerdict;

/* `order` is recording_order's. If the layout is known, our own checks do the checker's job. */
CheckerVerdict checker_consult(const Plan *plan, const Result *result, const size_t *order,
                               bool knows_layout);
void checker_accuse(const CheckerVerdict *verdict, Tally *tally, Words *notes);

#endif
