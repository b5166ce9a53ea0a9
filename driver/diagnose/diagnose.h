/* Finds the lines that are likeliest to be behind an allocator's failure. docs/diagnosis.md gives
 * the method. */
#ifndef DIAGNOSE_H
#define DIAGNOSE_H

#include "driver/run/measure.h"
#include "driver/toolchain/instrument.h"

enum { MOST_SUSPECTS = 3 };

typedef struct {
    char *function; /* or a macro */
    char *source;   /* "mm.c:142" */
    char *code;     /* that line */
    char *evidence; /* a paragraph on each line */
} Suspect;

/* The request at which a trace first went wrong. */
typedef struct {
    uint32_t op;
    uint32_t line; /* 0 if that is not known, or is in mm_init */
} Cause;

typedef struct {
    Suspect suspects[MOST_SUSPECTS]; /* the likeliest first */
    size_t suspect_count;
    bool is_thin;  /* the evidence */
    bool is_cured; /* A small change at the first suspect mends it, and moves few blocks. */
    size_t trace;  /* the one that shows it best, if there are suspects */
    char *caveat;  /* about how the evidence was got, or NULL */
    Text details;  /* more evidence, for -V */
    Cause *causes; /* one for each of the plan's traces */
    Words notes;
} Diagnosis;

typedef struct {
    bool is_thorough;        /* --why */
    const char *shrink_path; /* where to write the smallest trace found that fails the same way */
} Inquiry;

Diagnosis diagnose(const Plan *plan, const Result *result, Inquiry inquiry);
/* For a valid allocator whose realloc reads past the old block: advice with the line; else NULL. */
char *diagnose_overread(const Plan *plan, const Result *result);

/* Returns NULL, or why the allocator cannot be watched. */
const char *diagnose_build_watched(const Allocator *allocator, Build *build, CodeMap *map);

/* The traces that may be shown: those that fail, soonest first, then those that pass. The list ends
 * with SIZE_MAX, and the caller frees it. */
size_t *diagnose_order(const Plan *plan, const Result *result);

#endif
