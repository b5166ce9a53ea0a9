/* Finds out by trial, before any grading, whether the tools work and how far the kernel can confine
 * them. */
#ifndef REHEARSAL_H
#define REHEARSAL_H

#include "driver/run/plan.h"

/* Puts the confinement that works in force for all later builds and replays, and says what is
 * missing. No submission may read the secrets. Gives up if nothing can be built at all. */
void rehearse(const Plan *plan, const Words *secrets);

#endif
