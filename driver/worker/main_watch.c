/* The worker program that follows every load, store and call of an allocator, through a replay
 * that is known to fail, and stops at the first step that is certainly wrong. */
#include <stdlib.h>
#include <string.h>

#include "../support.h"
#include "hooks.h"
#include "memlib.h"
#include "tags.h"
#include "watch.h"

enum { RECENT_LOADS = 64, STORES_KEPT = CLUE_READS - CLUE_WRITES };
#define EVENTS_BEFORE_LOOP 3000000 /* in the call that hung; the loop is then sampled as long */
#define CHECKER_BUDGET 20000000    /* events for the sparse pass over a whole trace */

static struct {
    Worker *worker; /* while allocator code runs */
    bool judging;
    bool has_tags;
    uint64_t events; /* in this call */
    int64_t next_check;

    const void *places[RECENT_PLACES];
    size_t place_count;
    Access loads[RECENT_LOADS];
    size_t load_count;
    size_t settled_loads; /* those up to here cannot have been stores in disguise */
    Access stores[STORES_KEPT];
    size_t store_count;
    Clue suspect;
    AccessKind last_kind;
    uintptr_t last_address;
    size_t last_size;
    const void *last_pc;

    bool in_hung_call;
    size_t loop_depth;
    size_t loop_places;
    Access loop;
} watch;

Worker *mmkit_judging(void) {
    return watch.judging ? watch.worker : NULL;
}

bool mmkit_has_tags(void) {
    return watch.has_tags;
}

static uint64_t value_at(uintptr_t address, size_t size) {
    return mem_read((const void *)address, size);
}

static uint64_t distance(uint64_t a, uint64_t b) {
    return a > b ? a - b : b - a;
}

static const Access *recent_load(size_t age) {
    bool kept = age < watch.load_count && age < RECENT_LOADS;
    return kept ? &watch.loads[(watch.load_count - 1 - age) % RECENT_LOADS] : NULL;
}

/* ---- Filing the evidence ---- */

/* The latest load whose value accounts for the address: as a pointer, or as a size that leads
 * there from where it was stored. */
static const Access *origin_of(uint64_t address) {
    const Access *load = NULL;
    for (size_t age = 0; (load = recent_load(age)) != NULL; age++) {
        uint64_t size = load->value & ~(uint64_t)7;
        uintptr_t ahead = (uintptr_t)(load->address + size);
        uintptr_t behind = (uintptr_t)(load->address - size);
        bool points_there = (load->size == sizeof(void *) || load->value > 4096) &&
                            distance(address, load->value) <= 32;
        bool leads_there =
            size > 0 && (distance(address, ahead) <= 8 || distance(address, behind) <= 8);
        if (points_there || leads_there)
            break;
    }
    return load;
}

static void file_reads(const Worker *worker, Clue *clues) {
    size_t count = 0;
    const Access *load = NULL;
    for (size_t age = 0; count < CLUE_WORDS - CLUE_READS && (load = recent_load(age)); age++) {
        size_t same = 0;
        while (same < count && clues[CLUE_READS + same].access.address != load->address)
            same++;
        if (same == count)
            clues[CLUE_READS + count++] = mmkit_clue(worker, *load);
    }
}

static void file_words(const Worker *worker, Evidence *evidence, uintptr_t spot) {
    uintptr_t word =
        (spot & ~(uintptr_t)3) - (uintptr_t)smaller_of(16, (spot - (uintptr_t)worker->heap) & ~3U);
    evidence->spot = spot;
    for (size_t i = CLUE_WORDS; i < CLUE_COUNT && mmkit_is_shadowed(worker, word, 4);
         i++, word += 4)
        evidence->clues[i] =
            mmkit_clue(worker, (Access){ACCESS_LOAD, word, 4, .value = value_at(word, 4)});
}

static uint64_t global_value(const GlobalWord *global) {
    return value_at((uintptr_t)&mmkit_allocator + (uintptr_t)global->place, (size_t)global->size);
}

static void file_evidence(Worker *worker, Finding finding, Access step) {
    Evidence *evidence = &worker->exchange->evidence;
    Clue *clues = evidence->clues;
    watch.worker = NULL;
    evidence->finding = finding;
    clues[CLUE_STEP] = mmkit_clue(worker, step);
    bool is_access = step.kind == ACCESS_LOAD || step.kind == ACCESS_STORE;
    const Access *origin =
        is_access && finding != FINDING_LOST_DATA ? origin_of(step.address) : NULL;
    if (origin != NULL)
        clues[CLUE_ORIGIN] = mmkit_clue(worker, *origin);
    clues[CLUE_SUSPECT] = watch.suspect;
    evidence->store_count = watch.store_count;
    size_t kept = (size_t)smaller_of(watch.store_count, STORES_KEPT);
    for (size_t i = 0; i < kept; i++) {
        Access store = watch.stores[(watch.store_count - kept + i) % STORES_KEPT];
        store.value = value_at((uintptr_t)store.address, (size_t)store.size);
        clues[CLUE_WRITES + i].access = store;
    }
    file_reads(worker, clues);

    uint64_t spots[] = {step.address, clues[CLUE_ORIGIN].access.address,
                        worker->exchange->fault.address, clues[CLUE_READS].access.address};
    for (size_t i = 0; i < COUNT_OF(spots) && evidence->spot == 0; i++) {
        if (spots[i] - (uintptr_t)worker->heap <= mem_heapsize() + 16)
            file_words(worker, evidence, (uintptr_t)spots[i]);
    }
    for (size_t i = 0; finding != FINDING_LOOP && i < RECENT_PLACES && i < watch.place_count; i++)
        evidence->places[i] =
            mmkit_place_of(watch.places[(watch.place_count - 1 - i) % RECENT_PLACES]);
    for (size_t i = 0; i < evidence->global_count; i++)
        evidence->globals[i].at_the_end = global_value(&evidence->globals[i]);
}

void mmkit_conclude(Worker *worker, Finding finding, Access step) {
    worker->exchange->progress.stage = STAGE_DRIVER;
    worker->observer.fails = NULL;
    if (finding == FINDING_WROTE_PAYLOAD || finding == FINDING_FIT_USED) {
        size_t reach = finding == FINDING_FIT_USED ? 9 : (size_t)step.size;
        const Block *block = mmkit_block_touching(worker, (uintptr_t)step.address, reach);
        if (block != NULL)
            worker->exchange->fault.block = mmkit_block_info(block);
    }
    file_evidence(worker, finding, step);
    mmkit_fail(worker, FAULT_CHECKER);
}

/* A realloc lost a byte: either the old block was written before the copy, or the new one after. */
static Access store_that_lost_data(const Worker *worker) {
    const Fault *fault = &worker->exchange->fault;
    uintptr_t old_byte = (uintptr_t)(fault->block.address + fault->size);
    uintptr_t new_byte = (uintptr_t)(fault->address + fault->size);
    bool old_written = *mmkit_owners(worker, old_byte) == OWNER_ALLOCATOR;
    bool new_written = *mmkit_owners(worker, new_byte) == OWNER_ALLOCATOR;
    bool old_first = mmkit_store_number(worker, old_byte) <= mmkit_store_number(worker, new_byte);
    Access where = {.address = old_written && new_written && old_first ? old_byte : new_byte};
    Access store = mmkit_clue(worker, where).writer;
    return new_written && store.op == fault->at.op ? store : (Access){0};
}

/* The driver's own checks, or a signal, came first. */
static void on_failure(Worker *worker) {
    const Fault *fault = &worker->exchange->fault;
    const void *pc = watch.places[(watch.place_count - 1) % RECENT_PLACES];
    bool was_running = watch.worker != NULL;
    bool by_access = fault->kind == FAULT_CRASH || fault->kind == FAULT_COPY_OVERLAP;
    if (fault->at.stage == STAGE_CHECKER)
        file_evidence(worker, FINDING_CHECKER, (Access){0});
    else if (was_running && by_access && watch.last_pc == pc)
        file_evidence(
            worker, FINDING_STOPPED_AT,
            mmkit_access(worker, watch.last_kind, watch.last_address, watch.last_size, pc));
    else if (was_running && fault->kind != FAULT_INIT)
        file_evidence(worker, FINDING_STOPPED_AT, mmkit_access(worker, ACCESS_CALL, 0, 0, pc));
    else if (fault->kind == FAULT_REALLOC_DATA)
        file_evidence(worker, FINDING_LOST_DATA, store_that_lost_data(worker));
    else
        file_evidence(worker, FINDING_NONE, (Access){0});
}

static void on_exit_call(void) {
    if (watch.worker != NULL)
        mmkit_fail(watch.worker, FAULT_EXIT);
}

/* ---- Following the allocator ---- */

/* The loop is in the outermost function that runs during the sample. */
static void sample_loop(Worker *worker, const void *pc) {
    Evidence *evidence = &worker->exchange->evidence;
    size_t depth = mmkit_shadow_depth();
    if (depth < watch.loop_depth) {
        watch.loop_depth = depth;
        watch.loop_places = 0;
        watch.loop = mmkit_access(worker, ACCESS_CALL, 0, 0, pc);
        evidence->function = mmkit_place_of(mmkit_shadow_function());
        mmkit_fill(evidence->places, 0, sizeof evidence->places);
    }
    size_t known = 0;
    while (known < watch.loop_places && evidence->places[known] != mmkit_place_of(pc))
        known++;
    if (depth == watch.loop_depth && known == watch.loop_places && known < RECENT_PLACES)
        evidence->places[watch.loop_places++] = mmkit_place_of(pc);
    if (watch.events > 2 * EVENTS_BEFORE_LOOP)
        mmkit_conclude(worker, FINDING_LOOP, watch.loop);
}

static inline void pass_place(const void *pc) {
    watch.places[watch.place_count++ % RECENT_PLACES] = pc;
    if (++watch.events > EVENTS_BEFORE_LOOP && watch.in_hung_call)
        sample_loop(watch.worker, pc);
}

static void on_store(Worker *worker, Access store) {
    uintptr_t address = (uintptr_t)store.address;
    size_t size = (size_t)store.size;
    size_t offset = address - (uintptr_t)worker->heap;
    bool starts_in_range = mmkit_is_shadowed(worker, address, 1);
    if (watch.judging && starts_in_range) {
        size_t inside =
            offset < mem_heapsize() ? (size_t)smaller_of(size, mem_heapsize() - offset) : 0;
        if (memchr(mmkit_owners(worker, address), OWNER_LIVE, inside) != NULL)
            mmkit_conclude(worker, FINDING_WROTE_PAYLOAD, store);
        if (inside < size)
            mmkit_conclude(worker, FINDING_WROTE_OUTSIDE, store);
    }
    if (size != 0 && mmkit_is_shadowed(worker, address, size)) {
        mmkit_shadow_store(worker, &store);
        watch.stores[watch.store_count++ % STORES_KEPT] = store;
    }
}

/* gcc reports only the load of `*p |= 1`. Such a store shows as a value that has since changed. */
static void settle_loads(Worker *worker) {
    for (size_t age = 0; age < 2 && watch.load_count - age > watch.settled_loads; age++) {
        Access load = *recent_load(age);
        if (value_at((uintptr_t)load.address, (size_t)load.size) != load.value) {
            watch.settled_loads = watch.load_count;
            load.kind = ACCESS_STORE;
            on_store(worker, load);
        }
    }
}

static void on_load(Worker *worker, uintptr_t address, size_t size, const void *pc) {
    if (!mmkit_is_shadowed(worker, address, size))
        return;
    Access *load = &watch.loads[watch.load_count++ % RECENT_LOADS];
    *load = mmkit_access(worker, ACCESS_LOAD, address, size, pc);
    load->value = value_at(address, size);
    if (*mmkit_owners(worker, address) != OWNER_ALLOCATOR &&
        watch.suspect.access.kind == ACCESS_NONE &&
        worker->exchange->progress.stage != STAGE_CHECKER) {
        watch.suspect.access = *load;
        watch.suspect.owner = *mmkit_owners(worker, address);
    }
}

static void note_access(AccessKind kind, uintptr_t address, size_t size, const void *pc) {
    watch.last_kind = kind;
    watch.last_address = address;
    watch.last_size = size;
    watch.last_pc = pc;
    pass_place(pc);
}

static inline void on_access(AccessKind kind, uintptr_t address, size_t size, const void *pc) {
    Worker *worker = watch.worker;
    if (worker == NULL)
        return;
    settle_loads(worker);
    note_access(kind, address, size, pc);
    if (kind == ACCESS_LOAD) {
        on_load(worker, address, size, pc);
    } else {
        watch.settled_loads = watch.load_count;
        on_store(worker, mmkit_access(worker, kind, address, size, pc));
    }
}

static void on_copy(Worker *worker, void *to, const void *from, size_t count, void *caller) {
    if (watch.worker == NULL || count == 0)
        return;
    watch.settled_loads = watch.load_count;
    bool bad_source = from != NULL && !mmkit_is_shadowed(worker, (uintptr_t)from, count) &&
                      mmkit_is_shadowed(worker, (uintptr_t)to, count);
    on_store(worker, mmkit_access(worker, ACCESS_STORE, (uintptr_t)to, count, caller));
    note_access(bad_source ? ACCESS_LOAD : ACCESS_STORE, (uintptr_t)(bad_source ? from : to), count,
                caller);
}

void __sanitizer_cov_trace_pc(void) {
    if (watch.worker != NULL)
        pass_place(__builtin_return_address(0));
}

void __cyg_profile_func_enter(void *function, void *call_site);
void __cyg_profile_func_enter(void *function, void *call_site) {
    mmkit_shadow_push(function, call_site);
}

void __cyg_profile_func_exit(void *function, void *call_site);
void __cyg_profile_func_exit(void *function, void *call_site) {
    (void)function;
    (void)call_site;
    if (watch.worker != NULL)
        settle_loads(watch.worker);
    mmkit_shadow_pop();
}

/* ---- Following the replay ---- */

static void on_replay(Worker *worker) {
    if (!mmkit_shadow_open(worker))
        mmkit_fail(worker, FAULT_SETUP);
    mmkit_shadow_forget_owners();
    watch.next_check = OP_INIT;
}

static void on_call(Worker *worker, const Block *released) {
    const Evidence *evidence = &worker->exchange->evidence;
    Progress now = worker->exchange->progress;
    if (released != NULL)
        mmkit_fill(mmkit_owners(worker, (uintptr_t)released->data), OWNER_RELEASED, released->size);
    if (now.stage != STAGE_CHECKER) { /* the checker is judged with the call before it */
        watch.store_count = 0;
        watch.suspect = (Clue){0};
    }
    watch.events = watch.load_count = watch.settled_loads = 0;
    watch.judging = now.replay == evidence->replay && !evidence->asks_checker;
    watch.in_hung_call =
        watch.judging && evidence->fault_kind == FAULT_HANG && now.op == evidence->last_op;
    watch.loop_depth = SIZE_MAX;
    mmkit_shadow_clear_stack();
    watch.worker = worker;
}

static void on_return(Worker *worker) {
    (void)worker;
    watch.worker = NULL;
}

/* A check takes time in proportion to the heap, so the first pass spaces them out. A second pass
 * then checks every op after the last one that was found sound. */
static void check_heap_if_due(Worker *worker) {
    Evidence *evidence = &worker->exchange->evidence;
    int64_t op = worker->exchange->progress.op;
    bool due = evidence->checks_densely ? op > evidence->known_sound_op : op >= watch.next_check;
    if (!due && op != OP_INIT && op < evidence->last_op - 1)
        return;
    size_t bad =
        worker->allocator.mmkit_check == NULL && watch.has_tags ? mmkit_tags_first_bad() : 0;
    if (bad != 0)
        mmkit_conclude(worker, FINDING_BAD_TAGS,
                       (Access){.address = (uintptr_t)worker->heap + bad});
    watch.events = mem_heapsize() / 256; /* about what the tag walk costs */
    mmkit_run_checker(worker);
    if (op > evidence->known_sound_op)
        evidence->known_sound_op = op;
    watch.next_check =
        op + 1 + (int64_t)(watch.events * (uint64_t)(evidence->last_op + 1) / CHECKER_BUDGET);
    if (op >= evidence->last_op)
        mmkit_conclude(worker, FINDING_NONE, (Access){0});
}

static void on_pass(Worker *worker, const Block *granted) {
    Evidence *evidence = &worker->exchange->evidence;
    Progress now = worker->exchange->progress;
    if (granted != NULL)
        mmkit_fill(mmkit_owners(worker, (uintptr_t)granted->data), OWNER_LIVE, granted->size);
    if (now.op == OP_INIT) {
        watch.has_tags = mmkit_tags_first_bad() == 0;
        for (GlobalWord *g = evidence->globals; g != evidence->globals + evidence->global_count;
             g++) {
            g->after_last_init = global_value(g);
            if (now.replay == 1)
                g->after_first_init = g->after_last_init;
        }
    }
    if (evidence->asks_checker && now.replay == evidence->replay)
        check_heap_if_due(worker);
}

int main(void) {
    atexit(on_exit_call);
    mmkit_worker_serve(&mmkit_allocator,
                       (Observer){on_replay, on_call, on_return, on_pass, on_copy, on_failure});
}
