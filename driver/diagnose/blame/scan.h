/* What the files that go through a recording share: finding.c, reads.c and restart.c. */
#ifndef SCAN_H
#define SCAN_H

#include "blame.h"

enum { MOST_ODD_READS = 3 };

typedef struct {
    size_t event;
    Owner owner;
} OddRead;

typedef struct {
    Findings *findings;
    const Design *design;
    Heap heap;
    BlockRow row;
    BlockRow before;
    bool has_found[BREACH_KIND_COUNT];
    bool has_cramped_link;
    bool has_bad_index;
    bool has_read_payload;
    bool is_done;
    unsigned char
        *harmless_reads; /* for each point: in how many healthy calls it made an odd read */
    OddRead odd_reads[MOST_ODD_READS];
    size_t odd_read_count;
    size_t stray;            /* the call's first store past the break, or NO_EVENT */
    uint64_t *first_globals; /* each word of them, after the first mm_init */
} Scan;

static inline size_t point_of(const Scan *scan, size_t event) {
    const Recording *recording = scan->heap.recording;
    return recording->sites[recording_past_accessors(recording, recording->events[event].site)]
        .point;
}

/* Adds a finding about the call under way, and takes over the words. */
Scene new_finding(Scan *scan, double trust, char *words);

/* Notes a load, if what it reads is not the allocator's own. */
void note_read(Scan *scan, size_t event);
/* Such a read matters once something goes wrong in the same call. It came first, so it leads. */
void add_odd_reads(Scan *scan);
/* Has mm_free read the program's data? It has no use for that, even if all seems well after. */
bool frees_by_payload(const Scan *scan);

/* These compare each mm_init with the first: the globals after it, and the stores in it. */
void check_globals(Scan *scan);
void check_second_init(Scan *scan);

#endif
