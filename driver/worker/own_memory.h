/* The memory that an allocator may use: the heap, its own globals and its stack. Anything else is
 * space that utilization would not see, whichever call supplied it. */
#ifndef OWN_MEMORY_H
#define OWN_MEMORY_H

#include "worker.h"

typedef struct {
    uintptr_t start;
    uintptr_t size;
} Span;

/* Until the memory has been found, this is all of it. */
extern Span mmkit_own_heap;

/* `stack_top` is the frame of main. */
void mmkit_own_memory_find(const Worker *worker, const void *stack_top);
void mmkit_own_memory_check_slowly(bool is_store, uintptr_t address);

static inline bool span_has(Span span, uintptr_t address) {
    return address - span.start < span.size;
}

/* Notes an access anywhere else in the worker's Conduct. Loads count too, since compilers report
 * `table[i]++` as a load alone. */
static inline void own_memory_check(bool is_store, uintptr_t address) {
    if (!span_has(mmkit_own_heap, address))
        mmkit_own_memory_check_slowly(is_store, address);
}

#endif
