/* Runs a real program on an allocator, and reads the journals that its processes leave. */
#ifndef HOSTING_H
#define HOSTING_H

#include "driver/protocol/journal.h"
#include "driver/trace/trace.h"

typedef struct {
    char *name; /* of its journal */
    const Journal *journal;
} Guest;

/* The processes that died in the allocator come first, and then the busiest. */
typedef struct {
    int status; /* as waitpid gives it */
    Guest *guests;
    size_t count;
} Hosting;

Hosting hosting_run(char *const *command, const char *library, uint64_t max_heap);
bool guest_has_stopped_short(const Guest *guest);
/* All that its allocator was asked, before its fork too. Returns false if that is not all there. */
bool hosting_trace(const Hosting *hosting, const Guest *guest, Trace *trace);

#endif
