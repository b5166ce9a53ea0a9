/* Looks through what an allocator calls and keeps, for ways round the rules. */
#ifndef AUDIT_H
#define AUDIT_H

#include "driver/run/suite.h"

/* Fills in the entrant's violations and penalty. */
void audit_entrant(const Suite *suite, Entrant *entrant);

/* The first thing in preprocessed code that would let work go uncounted, or NULL. */
const char *audit_uncountable(const char *code);

#endif
