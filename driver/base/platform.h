/* Everything that goes beyond POSIX, each with a fallback, which `make PORTABLE=1` uses even on
 * Linux. The worker, which is also built on its own, uses anonymous mappings and RTLD_NEXT besides.
 */
#ifndef PLATFORM_H
#define PLATFORM_H

#include <sys/types.h>

#include "text.h"

/* The running program's file, or NULL. */
char *platform_own_path(const char *argv0);
/* "a debugger" or "valgrind", if one is running this process; else NULL. */
const char *platform_inspector(void);

/* A descriptor for nameless memory that a child can map. Gives up on failure. */
int platform_shared_memory(uint64_t size);
/* The CPU time that a process has used, or a negative number if the system does not say. */
double platform_cpu_seconds(pid_t pid);
/* Is the process running, or waiting for its turn to? It is false if the system does not say. */
bool platform_wants_cpu(pid_t pid);
/* The CPU that the caller is on, or -1; and a request to keep a process there. */
int platform_current_cpu(void);
void platform_pin(pid_t pid, int cpu);
unsigned platform_cpu_count(void);

/* Has the system kill the caller when its parent ends, however that happens. */
void platform_die_with_parent(void);
/* Leaves root's groups, and keeps set-user-id programs from handing privileges back. */
bool platform_shed_groups(void);
void platform_close_from(int first_fd);

/* Keeps libc's malloc from returning memory to the system, so that it is timed warm too. */
void platform_keep_malloc_warm(void);
/* Has the next program that the caller executes take its malloc from this library. */
void platform_preload(const char *library);
/* Does this process's malloc come from that library? */
bool platform_malloc_is_from(const char *library);

#endif
