/* The pieces that a diagnosis is made of: call stacks, accesses, and the heap around a spot. */
#ifndef CLUES_H
#define CLUES_H

#include "narrate.h"

/* The innermost frame that is more than an accessor. */
const Frame *clues_telling_frame(const Narrator *narrator, const Place *stack);
const Frame *clues_outermost_frame(const Narrator *narrator, const Place *stack);
/* Makes the frame the failure's source, unless it has one. */
void clues_blame(Narrator *narrator, const Frame *frame);
void clues_add_frame(const Narrator *narrator, const Frame *frame, bool with_code);
void clues_add_callers(const Narrator *narrator, const Place *stack, size_t from,
                       const Frame *quoted);
/* Adds every frame; blames the telling one, and quotes its line. */
void clues_add_stack(Narrator *narrator, const Place *stack);
/* Where the call last wrote to the heap, or else last read it; within `function`, if given. */
const Frame *clues_last_touch(const Narrator *narrator, const Evidence *evidence,
                              const char *function);
const Access *clues_last_write(const Evidence *evidence);
void clues_add_value(const Narrator *narrator, const WatchedRun *run, uint64_t value);
void clues_add_last_reads(const Narrator *narrator, const WatchedRun *run, const char *heading);
void clues_add_access(const Narrator *narrator, const WatchedRun *run, const Access *access);
/* One line for each run of stores from one place. */
void clues_add_writes(Narrator *narrator, const WatchedRun *run);
void clues_add_heap(const Narrator *narrator, const WatchedRun *run);
void clues_add_origin(Narrator *narrator, const WatchedRun *run);

#endif
