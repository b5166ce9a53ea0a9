/* What the parts of the watched worker share. */
#ifndef WATCH_H
#define WATCH_H

#include "shadow.h"

/* The worker, if the allocator is at work on a request whose steps are being judged; else NULL. */
Worker *mmkit_judging(void);
/* Whether the heap had the textbook's layout after mm_init. */
bool mmkit_has_tags(void);
/* Files the finding, with the other clues around it, and ends the replay. */
_Noreturn void mmkit_conclude(Worker *worker, Finding finding, Access step);

/* probes.c. The watched build sends the allocator's own calls through these. */
void mmkit_probe_fit(const void *result, size_t wanted);
void mmkit_probe_before_place(const void *bp);
void mmkit_probe_after_place(const void *bp, size_t wanted);
void *mmkit_probe_sbrk(intptr_t increment);

#endif
