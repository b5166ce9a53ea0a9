/* `mdriver --run`: a real program on the allocator, and the search for whose fault a failure is. */
#ifndef REAL_PROGRAM_H
#define REAL_PROGRAM_H

#include "options.h"

/* Ends as the program did. All that it has to say goes to stderr. */
_Noreturn void real_program_run(const Options *options);

#endif
