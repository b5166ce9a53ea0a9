/* The calls that the compilers insert under the flags in toolchain/build.c. No sanitizer's runtime
 * is linked: the file that includes this one defines on_access. */
#ifndef HOOKS_H
#define HOOKS_H

#include <stdint.h>

#include "worker.h"

static inline void on_access(bool is_store, uintptr_t address, size_t size);

#define HOOK(name, parameters, is_store, size)                                                     \
    void name parameters;                                                                          \
    void name parameters {                                                                         \
        on_access(is_store, address, size);                                                        \
    }
#define HOOKS(suffix, parameters, size)                                                            \
    HOOK(__asan_load##suffix##_noabort, parameters, false, size)                                   \
    HOOK(__asan_store##suffix##_noabort, parameters, true, size)

HOOKS(1, (uintptr_t address), 1)
HOOKS(2, (uintptr_t address), 2)
HOOKS(4, (uintptr_t address), 4)
HOOKS(8, (uintptr_t address), 8)
HOOKS(16, (uintptr_t address), 16)
HOOKS(N, (uintptr_t address, size_t size), size)

void __asan_handle_no_return(void);
void __asan_handle_no_return(void) {}

#endif
