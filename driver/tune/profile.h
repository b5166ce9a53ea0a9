/* Where an allocator's counted steps go, by function and by line. */
#ifndef PROFILE_H
#define PROFILE_H

#include "driver/run/measure.h"

enum { MOST_PROFILED = 8 };

typedef struct {
    char *function;
    char *source; /* "mm.c:128" */
    char *code;   /* that line */
    double share;
    double turns; /* of a function: how often its busiest loop turns in a call; 0 without one */
    size_t trace; /* where its share is largest, and those turns were counted */
} Hotspot;

/* Each trace that is scored for speed counts equally. Both lists have the costliest first. */
typedef struct {
    Hotspot functions[MOST_PROFILED];
    size_t function_count;
    Hotspot lines[MOST_PROFILED];
    size_t line_count;
    const char *obstacle; /* why there is none, or NULL */
} Profile;

Profile profile_make(const Plan *plan, const Result *result);

#endif
