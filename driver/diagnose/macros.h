/* Names the macro, where a suspect line is little more than its use. */
#ifndef MACROS_H
#define MACROS_H

#include "suspects.h"

void macros_accuse(Tally *tally);

#endif
