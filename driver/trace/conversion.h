/* Turns a real program's journal into a trace of ordinary calls. */
#ifndef CONVERSION_H
#define CONVERSION_H

#include "driver/protocol/journal.h"
#include "trace.h"

/* An exact journal has every call once. So an address that comes again while it is live is the
 * allocator's fault, and both requests are kept. */
void journal_convert(const JournalEntry *entries, uint32_t count, bool is_exact, uint64_t most_ops,
                     Trace *trace);

#endif
