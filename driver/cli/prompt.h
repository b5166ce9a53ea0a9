/* --show without a trace: requests are typed one at a time, and the heap is shown after each. */
#ifndef PROMPT_H
#define PROMPT_H

#include "driver/diagnose/viewer.h"

_Noreturn void prompt_run(const Viewer *viewer);

#endif
