/* --show and --gdb, which look at one place in one trace. */
#ifndef INSPECT_H
#define INSPECT_H

#include "options.h"

_Noreturn void inspect_run(const Options *options, char **argv);

/* Lets a debugger `call mdriver_show()`, which prints the heap as it was before this request. */
void inspect_offer(const Plan *plan, const Allocator *allocator);
void mdriver_show(void);

#endif
