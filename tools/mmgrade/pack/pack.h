/* Makes the students' handout, and the packages that Gradescope and Autolab run. */
#ifndef PACK_H
#define PACK_H

#include "driver/run/plan.h"

void pack(const Plan *plan, const char *kind, bool exercises, const char *path);

#endif
