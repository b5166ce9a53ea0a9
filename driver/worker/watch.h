/* What the parts of the watched worker share. */
#ifndef WATCH_H
#define WATCH_H

#include "memlib.h"
#include "shadow.h"

enum { RECENT_LOADS = 64, STORES_KEPT = CLUE_READS - CLUE_WRITES };

/* What has been seen of the current call. */
typedef struct {
    Worker *worker;  /* while allocator code runs */
    bool judging;    /* this replay is the one that fails */
    bool has_tags;   /* the heap had the textbook's layout after mm_init */
    uint64_t events; /* in this call */
    int64_t next_check;
    bool began_with_right_tags; /* as far as is known */

    const void *places[RECENT_PLACES];
    size_t place_count;
    Access loads[RECENT_LOADS];
    size_t load_count;
    size_t settled_loads; /* those up to here cannot have been stores in disguise */
    Access stores[STORES_KEPT];
    size_t store_count;
    Clue suspect;
    Access earlier_store;
    /* A store to a payload or past the break is wrong only if what follows shows it: it may put the
     * same bytes back, or be followed by mem_sbrk. */
    Access doubtful; /* its value is the bytes from before */
    Access stray;    /* changed memory past the break */
    Clue stray_origin;
    AccessKind last_kind;
    uintptr_t last_address;
    size_t last_size;
    const void *last_pc;

    uintptr_t crash_address; /* where this call is known to crash, or 0 */
    bool in_hung_call;
    uint64_t events_before_loop;
    size_t loop_depth;
    size_t loop_places;
    Access loop;
} Watch;

extern Watch mmkit_watch;

/* The worker, if the allocator is at work on a request whose steps are being judged; else NULL. */
static inline Worker *mmkit_judging(void) {
    return mmkit_watch.judging ? mmkit_watch.worker : NULL;
}

static inline uint64_t mmkit_value_at(uintptr_t address, size_t size) {
    uint32_t word = 0;
    if (size != sizeof word)
        return mem_read((const void *)address, size);
    __builtin_memcpy(&word, (const void *)address, sizeof word); /* by far the commonest */
    return word;
}

/* The latest has the age 0. NULL if there is none that old. */
static inline const Access *mmkit_recent_load(size_t age) {
    bool kept = age < mmkit_watch.load_count && age < RECENT_LOADS;
    return kept ? &mmkit_watch.loads[(mmkit_watch.load_count - 1 - age) % RECENT_LOADS] : NULL;
}

/* filing.c */

uint64_t mmkit_global_value(const GlobalWord *global);
Clue mmkit_clue_to_origin(const Worker *worker, Access step);
bool mmkit_stray_store_stands(const Worker *worker);
/* Files the finding, with the other clues around it, and ends the replay. */
_Noreturn void mmkit_conclude(Worker *worker, Finding finding, Access step);
void mmkit_on_failure(Worker *worker);

/* probes.c. The watched build sends the allocator's own calls through these. */
void mmkit_probe_fit(const void *result, size_t wanted);
void mmkit_probe_before_place(const void *bp, size_t wanted);
void mmkit_probe_after_place(const void *bp, size_t wanted);
void mmkit_probe_granted(Worker *worker, const Block *granted);
void *mmkit_probe_sbrk(intptr_t increment);

#endif
