/* A watched worker's memory of the allocator: its call stack, and who wrote each heap word. */
#ifndef SHADOW_H
#define SHADOW_H

#include "worker.h"

/* The watcher runs in the middle of the allocator's calls, so its own copies must not go through
 * copies.c, where they would be taken for the allocator's. */
#ifdef __ELF__
#include <string.h>
void *__real_memset(void *to, int byte, size_t count);
#define mmkit_fill __real_memset
#else
#define mmkit_fill memset
#endif

bool mmkit_shadow_open(const Worker *worker);
void mmkit_shadow_forget_owners(void);

Place mmkit_place_of(const void *address);
void mmkit_shadow_push(const void *function, const void *call_site);
void mmkit_shadow_pop(void);
void mmkit_shadow_clear_stack(void);
size_t mmkit_shadow_depth(void);
const void *mmkit_shadow_function(void);

/* Describes an access that the code at `pc` is making now. */
void mmkit_describe(Access *access, const Worker *worker, AccessKind kind, uintptr_t address,
                    size_t size, const void *pc);
Access mmkit_access(const Worker *worker, AccessKind kind, uintptr_t address, size_t size,
                    const void *pc);
/* Is the address in the part of the heap's range that has been made writable? */
bool mmkit_is_shadowed(const Worker *worker, uintptr_t address, size_t size);
/* These take shadowed addresses only. */
unsigned char *mmkit_owners(const Worker *worker, uintptr_t address);
void mmkit_shadow_store(const Worker *worker, const Access *store);
/* Later stores have larger numbers; 0 if there was none. */
uint32_t mmkit_store_number(const Worker *worker, uintptr_t address);

/* Adds what is known about the memory that the access touches. */
Clue mmkit_clue(const Worker *worker, Access access);

#endif
