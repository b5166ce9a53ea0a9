/* Names the macro, where a suspect line is little more than its use. */
#ifndef MACROS_H
#define MACROS_H

#include "suspects.h"

/* Adds the macros and small functions that the first suspect's line uses, and few others do. */
void macros_share_blame(Tally *tally);

#endif
