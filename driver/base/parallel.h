/* Runs one function in several processes at once. */
#ifndef PARALLEL_H
#define PARALLEL_H

#include <stddef.h>

/* Zeroed memory that stays common to this process and to those that it starts later. */
void *parallel_share(size_t size);
void parallel_unshare(void *memory, size_t size);

/* Returns once all `count` processes have ended. Only what they wrote in shared memory is kept. */
void parallel_run(unsigned count, void (*work)(void *context), void *context);

#endif
