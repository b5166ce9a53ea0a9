/* Looks through what an allocator calls and keeps, for ways round the rules. */
#ifndef AUDIT_H
#define AUDIT_H

#include "build.h"
#include "driver/rules/rules.h"

typedef struct {
    Words violations;
    double penalty;    /* the share of the score that they cost */
    bool was_possible; /* It takes a compiler whose output can be read. */
} Audit;

Audit audit_allocator(const Rules *rules, const Recipe *recipe, const Build *build,
                      bool counts_steps);

#endif
