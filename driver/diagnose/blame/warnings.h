/* The compiler's warnings, as evidence. */
#ifndef WARNINGS_H
#define WARNINGS_H

#include "suspects.h"

/* Adds the warnings, in a compiler's log, about lines that ran. */
void warnings_accuse(Tally *tally, const char *log, bool is_of_watched);

#endif
