/* Searches are bounded by work, not by the clock, so that a busy machine finds what an idle one
 * does. Work is reckoned from what a replay did, in units of roughly a microsecond. */
#ifndef WORK_H
#define WORK_H

#include "driver/run/supervisor.h"

enum {
    WORK_IN_SECOND = 1000000,
    WORK_TO_START = 1500, /* a worker */
    WORK_TO_COMMAND = 30, /* one that is running */
    BYTES_IN_WORK = 2048, /* of payload, which are filled and checked */
    TURNS_IN_WORK = 50,   /* of the allocator's loops */
};

/* What the checks cost in a replay that ended with this fault, or with none. */
static inline uint64_t work_of_checks(const Trace *trace, const Fault *fault) {
    uint64_t work = WORK_TO_COMMAND;
    for (int64_t i = 0; i < trace->op_count && (fault->kind == FAULT_NONE || i <= fault->at.op);
         i++)
        work += 1 + smaller_of(trace->ops[i].size, GIANT_BYTES) / BYTES_IN_WORK;
    return work;
}

#endif
