/* Finds the lines that are likeliest to be behind an allocator's failure. docs/diagnosis.md gives
 * the method. */
#ifndef DIAGNOSE_H
#define DIAGNOSE_H

#include "driver/diagnose/blame/diagnosis.h"
#include "driver/diagnose/replay/recording.h"

Diagnosis diagnose(const Plan *plan, const Result *result, Inquiry inquiry);
/* For a valid allocator whose realloc reads past the old block: advice with the line; else NULL. */
char *diagnose_overread(const Plan *plan, const Result *result);

#endif
