/* The mm.c that students start from. */
#ifndef HANDOUT_H
#define HANDOUT_H

#include "driver/base/text.h"

/* The same for two sources that differ only in comments, spacing and line endings. */
uint64_t handout_hash(const char *source);
/* Is the kit's mm.c the one that it came with? It may have become the instructor's solution. */
bool handout_is_original(void);
/* Says that this source is the handout, with or without exercises; or returns NULL. */
const char *handout_note(const char *source);
/* Replaces find_fit and place by stubs. Returns false if either is not there. */
bool handout_leave_exercises(Text *source);

#endif
