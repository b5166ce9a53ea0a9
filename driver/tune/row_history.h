/* The blocks of a heap, request by request, as the allocator's learnt design shows them. */
#ifndef ROW_HISTORY_H
#define ROW_HISTORY_H

#include "driver/run/measure.h"

enum { SHOWN_USED = 1, SHOWN_FOOTER = 2, SHOWN_BROKEN = 4, SHOWN_LINKED = 8 };

/* A block as it is from an op on. One of size 0 ends the row. */
typedef struct {
    int64_t op;
    uint64_t offset; /* of its payload */
    uint64_t size;
    uint64_t flags;
    uint64_t next; /* the offset that its forward link leads to, or 0 */
} ShownBlock;

typedef struct {
    ShownBlock *blocks; /* none if no design could be learnt */
    size_t count;
    uint64_t first_offset;
    int64_t last_op;
    Words breaks; /* For each op that leaves the heap broken: its number, and then the lists as
                     text. */
} RowHistory;

/* Returns one for each trace: of its beginning, or of the requests before an early failure. */
RowHistory *row_histories(const Plan *plan, const Result *result);

#endif
