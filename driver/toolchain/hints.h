/* Some slips meet an error whose words do not say what to write instead. */
#ifndef HINTS_H
#define HINTS_H

#include "driver/base/text.h"

/* Adds a line to the compiler's log for each such error that it reports. */
void hints_add(Text *log);

#endif
