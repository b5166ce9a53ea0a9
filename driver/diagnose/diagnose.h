/* Finds where an allocator that failed first went wrong. */
#ifndef DIAGNOSE_H
#define DIAGNOSE_H

#include "driver/run/measure.h"

typedef struct {
    Text detail;         /* lines to follow the failure's own */
    char *source;        /* "mm.c:142", or NULL */
    uint32_t cause_op;   /* of the first wrong step */
    uint32_t cause_line; /* 0 if that is not known, or is in mm_init */
    char *group;         /* the same for failures that need telling only once */
} TraceDiagnosis;

typedef struct {
    TraceDiagnosis *traces; /* one for each of the plan's */
    Words notes;
} Diagnosis;

/* With a `shrink_path`, it also writes there the smallest trace found that fails the same way. */
Diagnosis diagnose(const Plan *plan, const Result *result, const char *shrink_path);

#endif
