/* Weighs the changes that cure a failure, as evidence of where the fault is. */
#ifndef CURES_H
#define CURES_H

#include "search.h"

void cures_accuse(const Cures *cures, Tally *tally);

#endif
