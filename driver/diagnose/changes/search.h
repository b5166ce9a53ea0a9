/* Searches for small changes that cure the failure, starting with the lines that are suspect. */
#ifndef SEARCH_H
#define SEARCH_H

#include "driver/diagnose/blame/suspects.h"
#include "test_traces.h"

/* A change that gets past the failure. What the change was is not kept, so it cannot be told. */
typedef struct {
    char owner[96]; /* the function or macro */
    uint32_t file;
    uint32_t line;
    double plausibility;
    bool is_everywhere; /* It changed a macro or a constant, in all of its uses. */
    Outcomes outcomes;
} Cure;

typedef struct {
    Cure *items;
    size_t count;
    uint64_t requests; /* in all of the tests */
} Cures;

Cures search_for_cures(const Plan *plan, const Result *result, Inquiry inquiry, const Tally *tally);

#endif
