/* Makes text from an allocator or its author safe to print: terminal controls become spaces, and a
 * backslash goes into each phrase that a grading script looks for. */
#ifndef DEFUSE_H
#define DEFUSE_H

#include "driver/base/text.h"

void defuse_add(Text *out, const char *bytes, size_t count);
/* The caller frees the result. */
char *defused(const char *string);

#endif
