/* The allocator as a real program's process calls it: started on first use, with each request
 * written to the journal. The caller holds the lock. */
#ifndef REQUESTS_H
#define REQUESTS_H

#include <stddef.h>

#include "driver/protocol/journal.h"

extern Journal *mmkit_journal; /* NULL until the start */
extern char *mmkit_heap;

/* Returns the most that the heap may grow to. */
size_t mmkit_requests_start(void);
/* Gives a forked child a journal of its own. */
void mmkit_requests_forked(void);
/* Calls mm_malloc if `block` is NULL, mm_free if `size` is 0, and otherwise mm_realloc. */
char *mmkit_request(char *block, size_t size);
_Noreturn void mmkit_complain(Complaint complaint);

#endif
