/* Passes on what an allocator prints: in order, within bounds, and never as a result line. */
#ifndef RELAY_H
#define RELAY_H

#include <stdio.h>

#include "driver/base/text.h"

typedef struct {
    FILE *to;            /* where lines appear as they come; NULL holds them back */
    const char *subject; /* named above the first line shown */
    Text line;           /* the one not yet ended */
    Text held;           /* the latest lines that were not shown */
    uint64_t shown;      /* bytes */
    uint64_t received;   /* bytes */
    bool overflowed;
} Relay;

void relay_add(Relay *relay, const char *bytes, size_t count);
/* Ends any unfinished line, and shows the last lines if too many came to show all. */
void relay_flush(Relay *relay);
/* Moves the last few lines held back to `out`. */
void relay_take_held(Relay *relay, size_t most_lines, Text *out);
void relay_free(Relay *relay);

#endif
