/* Puts the evidence of a watched replay into words. It says what was seen, and does not guess. */
#ifndef NARRATE_H
#define NARRATE_H

#include "driver/protocol/exchange.h"
#include "driver/trace/trace.h"
#include "locator.h"

/* One watched replay, as it ended. */
typedef struct {
    bool reproduced;
    Evidence evidence;
    Fault fault;
    Text said; /* the allocator's last output */
} WatchedRun;

typedef struct {
    const Trace *trace;
    Locator *locator;
    const Words *global_names; /* one for each of the evidence's globals */
    Text *out;
    char *source; /* of the first place blamed */
} Narrator;

/* `step` looked for the first wrong access; `check` for the first op that left the heap unsound. */
void narrate(Narrator *narrator, const WatchedRun *step, const WatchedRun *check);

#endif
