/* The worker program that follows every load, store and call of an allocator, through a replay
 * that is known to fail, and stops at the first step that is certainly wrong. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/support.h"
#include "hooks.h"
#include "memlib.h"
#include "tags.h"
#include "watch.h"

#define CHECKER_BUDGET 20000000 /* events for the sparse pass over a whole trace */

Watch mmkit_watch;

/* ---- Following the allocator ---- */

/* The loop is in the outermost function that runs during the sample. */
static void sample_loop(Worker *worker, const void *pc) {
    Evidence *evidence = &worker->exchange->evidence;
    size_t depth = mmkit_shadow_depth();
    if (depth < mmkit_watch.loop_depth) {
        mmkit_watch.loop_depth = depth;
        mmkit_watch.loop_places = 0;
        mmkit_watch.loop = mmkit_access(worker, ACCESS_CALL, 0, 0, pc);
        evidence->function = mmkit_place_of(mmkit_shadow_function());
        mmkit_fill(evidence->places, 0, sizeof evidence->places);
    }
    size_t known = 0;
    while (known < mmkit_watch.loop_places && evidence->places[known] != mmkit_place_of(pc))
        known++;
    if (depth == mmkit_watch.loop_depth && known == mmkit_watch.loop_places &&
        known < RECENT_PLACES)
        evidence->places[mmkit_watch.loop_places++] = mmkit_place_of(pc);
    if (mmkit_watch.events > 2 * mmkit_watch.events_before_loop)
        mmkit_conclude(worker, FINDING_LOOP, mmkit_watch.loop);
}

static inline void pass_place(const void *pc) {
    mmkit_watch.places[mmkit_watch.place_count++ % RECENT_PLACES] = pc;
    if (++mmkit_watch.events > mmkit_watch.events_before_loop && mmkit_watch.in_hung_call)
        sample_loop(mmkit_watch.worker, pc);
}

static void note_stray_store(const Worker *worker, Access store) {
    if (!mmkit_stray_store_stands(worker)) {
        mmkit_watch.stray = store;
        mmkit_watch.stray_origin = mmkit_clue_to_origin(worker, store);
    }
}

/* Call once the doubtful store has taken place. */
static void judge_doubtful_store(Worker *worker) {
    Access store = mmkit_watch.doubtful;
    const unsigned char *owners = mmkit_owners(worker, (uintptr_t)store.address);
    uint64_t changes = store.value ^ mmkit_value_at((uintptr_t)store.address, (size_t)store.size);
    mmkit_watch.doubtful.kind = ACCESS_NONE;
    for (size_t i = 0; i < store.size; i++, changes >>= 8) {
        if ((changes & 0xff) != 0 && owners[i] == OWNER_LIVE)
            mmkit_conclude(worker, FINDING_WROTE_PAYLOAD, store);
        if ((changes & 0xff) != 0 && store.address + i - (uintptr_t)worker->heap >= mem_heapsize())
            note_stray_store(worker, store);
    }
    for (size_t i = 0; i < store.size; i++) {
        Access byte = store;
        byte.address += i;
        byte.size = 1;
        if (owners[i] != OWNER_LIVE)
            mmkit_shadow_store(worker, &byte);
    }
}

/* The store's value is that of its bytes before it, if there are at most 8. */
static void on_store(Worker *worker, Access store) {
    uintptr_t address = (uintptr_t)store.address;
    size_t size = (size_t)store.size;
    size_t offset = address - (uintptr_t)worker->heap;
    if (size == 0 || !mmkit_is_shadowed(worker, address, 1))
        return;
    size_t inside = offset < mem_heapsize() ? (size_t)smaller_of(size, mem_heapsize() - offset) : 0;
    bool spans_payload = memchr(mmkit_owners(worker, address), OWNER_LIVE, inside) != NULL;
    bool is_doubtful = mmkit_watch.judging && (spans_payload || inside < size);
    bool is_bulk = size > sizeof store.value;
    if (is_doubtful && is_bulk && spans_payload)
        mmkit_conclude(worker, FINDING_WROTE_PAYLOAD, store);
    if (is_doubtful && is_bulk)
        note_stray_store(worker, store);
    if (!mmkit_is_shadowed(worker, address, size))
        return;
    if (is_doubtful && !is_bulk)
        mmkit_watch.doubtful = store;
    else
        mmkit_shadow_store(worker, &store);
    mmkit_watch.stores[mmkit_watch.store_count++ % STORES_KEPT] = store;
}

static void before_store(Worker *worker, uintptr_t address, size_t size, const void *pc) {
    Access store = mmkit_access(worker, ACCESS_STORE, address, size, pc);
    if (mmkit_is_shadowed(worker, address, size))
        store.value = mmkit_value_at(address, size);
    mmkit_watch.settled_loads = mmkit_watch.load_count;
    on_store(worker, store);
}

/* Looks at what the last access did. gcc reports only the load of `*p |= 1`; such a store shows as
 * a value that has since changed. */
static void settle(Worker *worker) {
    for (size_t age = 0; age < 2 && mmkit_watch.load_count - age > mmkit_watch.settled_loads;
         age++) {
        const Access *load = mmkit_recent_load(age);
        if (mmkit_value_at((uintptr_t)load->address, (size_t)load->size) != load->value) {
            Access store = *load;
            store.kind = ACCESS_STORE;
            mmkit_watch.settled_loads = mmkit_watch.load_count;
            on_store(worker, store);
        }
    }
    if (mmkit_watch.doubtful.kind != ACCESS_NONE)
        judge_doubtful_store(worker);
}

static void on_load(Worker *worker, uintptr_t address, size_t size, const void *pc) {
    if (!mmkit_is_shadowed(worker, address, size))
        return;
    Access *load = &mmkit_watch.loads[mmkit_watch.load_count++ % RECENT_LOADS];
    mmkit_describe(load, worker, ACCESS_LOAD, address, size, pc);
    load->value = mmkit_value_at(address, size);
    if (*mmkit_owners(worker, address) != OWNER_ALLOCATOR &&
        mmkit_watch.suspect.access.kind == ACCESS_NONE &&
        worker->exchange->progress.stage != STAGE_CHECKER) {
        mmkit_watch.suspect.access = *load;
        mmkit_watch.suspect.owner = *mmkit_owners(worker, address);
    }
}

static void note_access(AccessKind kind, uintptr_t address, size_t size, const void *pc) {
    mmkit_watch.last_kind = kind;
    mmkit_watch.last_address = address;
    mmkit_watch.last_size = size;
    mmkit_watch.last_pc = pc;
    pass_place(pc);
}

/* This program maps more than the one that crashed, so here a wild address may happen to work. */
static void repeat_crash(Worker *worker, uintptr_t address, size_t size) {
    if (mmkit_watch.crash_address == 0 || mmkit_watch.crash_address - address >= size)
        return;
    worker->exchange->fault =
        (Fault){.signal = SIGSEGV, .address = mmkit_watch.crash_address, .has_address = true};
    mmkit_fail(worker, FAULT_CRASH);
}

static inline void on_access(AccessKind kind, uintptr_t address, size_t size, const void *pc) {
    Worker *worker = mmkit_watch.worker;
    if (worker == NULL)
        return;
    settle(worker);
    note_access(kind, address, size, pc);
    if (kind == ACCESS_LOAD)
        on_load(worker, address, size, pc);
    else
        before_store(worker, address, size, pc);
    repeat_crash(worker, address, size);
}

static void on_copy(Worker *worker, void *to, const void *from, size_t count, void *caller) {
    if (mmkit_watch.worker == NULL || count == 0)
        return;
    settle(worker);
    bool bad_source = from != NULL && !mmkit_is_shadowed(worker, (uintptr_t)from, count) &&
                      mmkit_is_shadowed(worker, (uintptr_t)to, count);
    before_store(worker, (uintptr_t)to, count, caller);
    note_access(bad_source ? ACCESS_LOAD : ACCESS_STORE, (uintptr_t)(bad_source ? from : to), count,
                caller);
    repeat_crash(worker, mmkit_watch.last_address, count);
}

void __sanitizer_cov_trace_pc(void) {
    if (mmkit_watch.worker != NULL)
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
    if (mmkit_watch.worker != NULL)
        settle(mmkit_watch.worker);
    mmkit_watch.settled_loads =
        mmkit_watch.load_count; /* the store would be in the same function */
    mmkit_shadow_pop();
}

/* ---- Following the replay ---- */

static void on_exit_call(void) {
    if (mmkit_watch.worker != NULL)
        mmkit_fail(mmkit_watch.worker, FAULT_EXIT);
}

static void on_replay(Worker *worker) {
    if (!mmkit_shadow_open(worker))
        mmkit_fail(worker, FAULT_MACHINE);
    mmkit_shadow_forget_owners();
    mmkit_watch.next_check = OP_INIT;
}

static void on_call(Worker *worker, const Block *released) {
    const Evidence *evidence = &worker->exchange->evidence;
    Progress now = worker->exchange->progress;
    if (released != NULL)
        mmkit_fill(mmkit_owners(worker, (uintptr_t)released->data), OWNER_RELEASED, released->size);
    if (now.stage != STAGE_CHECKER) { /* the checker is judged with the call before it */
        mmkit_watch.store_count = 0;
        mmkit_watch.suspect = (Clue){0};
        mmkit_watch.earlier_store = (Access){0};
    }
    mmkit_watch.events = mmkit_watch.load_count = mmkit_watch.settled_loads = 0;
    mmkit_watch.judging = now.replay == evidence->replay && !evidence->asks_checker;
    bool is_failing_call = mmkit_watch.judging && now.op == evidence->last_op;
    mmkit_watch.crash_address = is_failing_call ? (uintptr_t)evidence->crash_address : 0;
    mmkit_watch.in_hung_call = is_failing_call && evidence->fault_kind == FAULT_HANG;
    /* More than an honest walk over the heap takes. The loop is then sampled for as long. */
    mmkit_watch.events_before_loop = smaller_of(100000 + 4 * (uint64_t)mem_heapsize(), 3000000);
    mmkit_watch.loop_depth = SIZE_MAX;
    mmkit_shadow_clear_stack();
    mmkit_watch.worker = worker;
}

static void on_return(Worker *worker) {
    if (mmkit_stray_store_stands(worker))
        mmkit_conclude(worker, FINDING_WROTE_OUTSIDE, mmkit_watch.stray);
    mmkit_watch.worker = NULL;
}

/* A check takes time in proportion to the heap, so the first pass spaces them out. A second pass
 * then checks every op after the last one that was found sound. */
static void check_heap_if_due(Worker *worker) {
    Evidence *evidence = &worker->exchange->evidence;
    int64_t op = worker->exchange->progress.op;
    bool due =
        evidence->checks_densely ? op > evidence->known_sound_op : op >= mmkit_watch.next_check;
    mmkit_watch.began_with_right_tags = false;
    if (!due && op != OP_INIT && op != evidence->known_sound_op && op < evidence->last_op - 1)
        return;
    size_t bad = mmkit_watch.has_tags ? mmkit_tags_first_bad() : 0;
    mmkit_watch.began_with_right_tags = mmkit_watch.has_tags && bad == 0;
    if (bad != 0 && worker->allocator.mmkit_check == NULL)
        mmkit_conclude(worker, FINDING_BAD_TAGS,
                       (Access){.address = (uintptr_t)worker->heap + bad});
    mmkit_watch.events = mem_heapsize() / 256; /* about what the tag walk costs */
    mmkit_run_checker(worker);
    if (op > evidence->known_sound_op)
        evidence->known_sound_op = op;
    mmkit_watch.next_check =
        op + 1 + (int64_t)(mmkit_watch.events * (uint64_t)(evidence->last_op + 1) / CHECKER_BUDGET);
    if (op >= evidence->last_op)
        mmkit_conclude(worker, FINDING_NONE, (Access){0});
}

static void on_pass(Worker *worker, const Block *granted) {
    Evidence *evidence = &worker->exchange->evidence;
    Progress now = worker->exchange->progress;
    if (granted != NULL) {
        mmkit_fill(mmkit_owners(worker, (uintptr_t)granted->data), OWNER_LIVE, granted->size);
        mmkit_probe_granted(worker, granted);
    }
    if (now.op == OP_INIT) {
        mmkit_watch.has_tags = mmkit_tags_first_bad() == 0;
        for (GlobalWord *g = evidence->globals; g != evidence->globals + evidence->global_count;
             g++) {
            g->after_last_init = mmkit_global_value(g);
            if (now.replay == 1)
                g->after_first_init = g->after_last_init;
        }
    }
    if (evidence->asks_checker && now.replay == evidence->replay)
        check_heap_if_due(worker);
}

int main(void) {
    atexit(on_exit_call);
    mmkit_worker_serve(&mmkit_allocator, (Observer){on_replay, on_call, on_return, on_pass, on_copy,
                                                    mmkit_on_failure});
}
