/* Works out which lines could be behind a finding. */
#ifndef BLAME_H
#define BLAME_H

#include "finding.h"

/* The heap where the finding was made, and its blocks then and before the call. */
typedef struct {
    const Design *design;
    const Heap *heap;
    const BlockRow *row;
    const BlockRow *before; /* empty unless it was whole */
    Finding *finding;
} Scene;

static inline const Event *event_at(const Scene *scene, size_t event) {
    return &scene->heap->recording->events[event];
}

/* Blames a line, and less so the lines that called it. An accessor passes most of it on. */
void blame_site(const Scene *scene, size_t site, double weight, Part part);
/* Blames that one line, even in an accessor. */
void blame_point(const Scene *scene, size_t point, double weight, Part part);
/* Blames the line that made an event. Returns false for NO_EVENT. */
bool blame_event(const Scene *scene, size_t event, double weight);
/* Blames where a value that the event used first appeared in its call. The lowest bits, `slack`,
 * need not match. Returns that event, or NO_EVENT. */
size_t blame_origin(const Scene *scene, size_t event, uint64_t value, uint64_t slack,
                    double weight);
/* The same for a bad pointer, which an earlier call may have worked out and stored. */
void blame_pointer_origin(const Scene *scene, size_t event, uint64_t pointer, double weight);
/* Blames where the size of this block was worked out, when it was last cut. */
void blame_cut(const Scene *scene, const Span *block, size_t end);
/* Was this site in code that writes links? */
bool blame_is_list_code(const Scene *scene, size_t site);
/* Blames the function that chose this block, if it was in use, too small, or the prologue. Returns
 * whether so. */
bool blame_choice(const Scene *scene, uint64_t block, double weight);
/* Blames the origins of the address that an access went to. */
void blame_address(const Scene *scene, size_t event, double weight);
/* For a write that never happened: blames the last real function that was given the block, or else
 * the last one that wrote anything. */
void blame_omission(const Scene *scene, uint64_t block, double weight);
/* Blames the merge of a block that was then listed again, with no try at taking it off its list.
 * Returns that block, or 0. */
uint64_t blame_relisting(const Scene *scene);
void blame_breach(const Scene *scene, BreachKind kind, Breach breach);

/* The event at which the call enters the allocator. */
size_t blame_first_statement(const Heap *heap);
/* The call's last event of this kind before `end`, or NO_EVENT. */
size_t blame_last(const Heap *heap, EventKind kind, size_t end);

/* Did `event` happen in the function that `other` did, by the same calls, or in a call from it? */
bool blame_is_within(const Scene *scene, size_t event, size_t other);

#endif
