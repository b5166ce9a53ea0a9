/* Searches for small changes that cure the failure, starting with the lines that are suspect. */
#ifndef CURES_H
#define CURES_H

#include "suspects.h"

/* Adds each cure to the tally, as evidence of its place. What the change was is never told. */
void cures_search(const Plan *plan, const Result *result, Inquiry inquiry, Tally *tally);

#endif
