/* Sees the allocator's calls to memcpy, memmove and memset, which the linker sends here (--wrap).
 * memcpy on overlapping ranges has to be caught in the act: on most machines it happens to work. */
#include "worker.h"

#ifdef __ELF__

void *__real_memcpy(void *to, const void *from, size_t count);
void *__real_memmove(void *to, const void *from, size_t count);
void *__real_memset(void *to, int byte, size_t count);
void *__wrap_memcpy(void *to, const void *from, size_t count);
void *__wrap_memmove(void *to, const void *from, size_t count);
void *__wrap_memset(void *to, int byte, size_t count);

/* The worker, if allocator code is running in it. */
static Worker *calling_worker(void) {
    Worker *worker = mmkit_current;
    return worker != NULL && worker->exchange->progress.stage != STAGE_DRIVER ? worker : NULL;
}

static void observe(Worker *worker, void *to, const void *from, size_t count, void *caller) {
    if (worker != NULL && worker->observer.copies != NULL)
        worker->observer.copies(worker, to, from, count, caller);
}

/* Many a realloc copies more than the old payload. Where only that excess overlaps, the contents
 * arrive whichever way memcpy runs. */
static bool overlap_matters(const Worker *worker, const void *to, const void *from,
                            size_t distance) {
    int64_t op = worker->exchange->progress.op;
    if (worker->exchange->command != COMMAND_CHECK)
        return false;
    if (op < 0 || (uint64_t)op >= worker->job.op_count)
        return true;
    const Block *old = &worker->blocks[worker->ops[op].slot];
    return from != old->data || (uintptr_t)to < (uintptr_t)from || distance < old->size;
}

void *__wrap_memcpy(void *to, const void *from, size_t count) {
    Worker *worker = calling_worker();
    observe(worker, to, from, count, __builtin_return_address(0));
    size_t distance = (uintptr_t)to > (uintptr_t)from ? (uintptr_t)to - (uintptr_t)from
                                                      : (uintptr_t)from - (uintptr_t)to;
    if (worker != NULL && distance != 0 && distance < count &&
        overlap_matters(worker, to, from, distance)) {
        Fault *fault = &worker->exchange->fault;
        fault->address = (uintptr_t)to;
        fault->size = count;
        fault->block.address = (uintptr_t)from;
        mmkit_fail(worker, FAULT_COPY_OVERLAP);
    }
    return __real_memcpy(to, from, count);
}

void *__wrap_memmove(void *to, const void *from, size_t count) {
    observe(calling_worker(), to, from, count, __builtin_return_address(0));
    return __real_memmove(to, from, count);
}

void *__wrap_memset(void *to, int byte, size_t count) {
    observe(calling_worker(), to, NULL, count, __builtin_return_address(0));
    return __real_memset(to, byte, count);
}

#endif
