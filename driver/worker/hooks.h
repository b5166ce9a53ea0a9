/* The calls that the compilers insert under the flags in driver/build.c. No sanitizer's runtime is
 * linked: the file that includes this one defines on_access, and __sanitizer_cov_trace_pc, which
 * is called at the start of every run of straight-line code. */
#ifndef HOOKS_H
#define HOOKS_H

#include <stdint.h>

#include "worker.h"

static inline void on_access(AccessKind kind, uintptr_t address, size_t size, const void *pc);
void __sanitizer_cov_trace_pc(void);

#define HOOK(name, parameters, kind, size)                                                         \
    void name parameters;                                                                          \
    void name parameters {                                                                         \
        on_access(kind, address, size, __builtin_return_address(0));                               \
    }
#define HOOKS(suffix, parameters, size)                                                            \
    HOOK(__asan_load##suffix##_noabort, parameters, ACCESS_LOAD, size)                             \
    HOOK(__asan_store##suffix##_noabort, parameters, ACCESS_STORE, size)

HOOKS(1, (uintptr_t address), 1)
HOOKS(2, (uintptr_t address), 2)
HOOKS(4, (uintptr_t address), 4)
HOOKS(8, (uintptr_t address), 8)
HOOKS(16, (uintptr_t address), 16)
HOOKS(N, (uintptr_t address, size_t size), size)

void __asan_handle_no_return(void);
void __asan_handle_no_return(void) {}

#endif
