/* Writes down what a watched replay has seen, at the moment that it ends. */
#include "driver/base/support.h"
#include "watch.h"

static uint64_t distance(uint64_t a, uint64_t b) {
    return a > b ? a - b : b - a;
}

/* The latest load whose value accounts for the address: as a pointer, or as a size that leads
 * there from where it was stored. */
static const Access *origin_of(uint64_t address) {
    const Access *load = NULL;
    for (size_t age = 0; (load = mmkit_recent_load(age)) != NULL; age++) {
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
    for (size_t age = 0; count < CLUE_WORDS - CLUE_READS && (load = mmkit_recent_load(age));
         age++) {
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
            mmkit_clue(worker, (Access){ACCESS_LOAD, word, 4, .value = mmkit_value_at(word, 4)});
}

uint64_t mmkit_global_value(const GlobalWord *global) {
    return mmkit_value_at((uintptr_t)&mmkit_allocator + (uintptr_t)global->place,
                          (size_t)global->size);
}

bool mmkit_stray_store_stands(const Worker *worker) {
    return mmkit_watch.stray.kind != ACCESS_NONE &&
           mmkit_watch.stray.address + mmkit_watch.stray.size >
               (uintptr_t)worker->heap + mem_heapsize();
}

Clue mmkit_clue_to_origin(const Worker *worker, Access step) {
    bool is_access = step.kind == ACCESS_LOAD || step.kind == ACCESS_STORE;
    const Access *origin = is_access ? origin_of(step.address) : NULL;
    return origin != NULL ? mmkit_clue(worker, *origin) : (Clue){0};
}

static void file_evidence(Worker *worker, Finding finding, Access step) {
    Evidence *evidence = &worker->exchange->evidence;
    Clue *clues = evidence->clues;
    mmkit_watch.worker = NULL;
    if (mmkit_stray_store_stands(worker)) { /* it came first */
        finding = FINDING_WROTE_OUTSIDE;
        step = mmkit_watch.stray;
        clues[CLUE_ORIGIN] = mmkit_watch.stray_origin;
    } else if (finding != FINDING_LOST_DATA && finding != FINDING_RETURNED_FREE) {
        clues[CLUE_ORIGIN] = mmkit_clue_to_origin(worker, step);
    }
    evidence->finding = finding;
    clues[CLUE_STEP] = mmkit_clue(worker, step);
    clues[CLUE_SUSPECT] = mmkit_watch.suspect;
    clues[CLUE_EARLIER].access = mmkit_watch.earlier_store;
    evidence->store_count = mmkit_watch.store_count;
    size_t kept = (size_t)smaller_of(mmkit_watch.store_count, STORES_KEPT);
    for (size_t i = 0; i < kept; i++) {
        Access store = mmkit_watch.stores[(mmkit_watch.store_count - kept + i) % STORES_KEPT];
        store.value = mmkit_value_at((uintptr_t)store.address, (size_t)store.size);
        clues[CLUE_WRITES + i].access = store;
    }
    file_reads(worker, clues);

    uint64_t spots[] = {step.address, clues[CLUE_ORIGIN].access.address,
                        worker->exchange->fault.address, clues[CLUE_READS].access.address};
    for (size_t i = 0; i < COUNT_OF(spots) && evidence->spot == 0; i++) {
        if (spots[i] - (uintptr_t)worker->heap <= mem_heapsize() + 16)
            file_words(worker, evidence, (uintptr_t)spots[i]);
    }
    for (size_t i = 0; finding != FINDING_LOOP && i < RECENT_PLACES && i < mmkit_watch.place_count;
         i++)
        evidence->places[i] =
            mmkit_place_of(mmkit_watch.places[(mmkit_watch.place_count - 1 - i) % RECENT_PLACES]);
    for (size_t i = 0; i < evidence->global_count; i++)
        evidence->globals[i].at_the_end = mmkit_global_value(&evidence->globals[i]);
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
void mmkit_on_failure(Worker *worker) {
    const Fault *fault = &worker->exchange->fault;
    const void *pc = mmkit_watch.places[(mmkit_watch.place_count - 1) % RECENT_PLACES];
    bool was_running = mmkit_watch.worker != NULL;
    bool by_access = fault->kind == FAULT_CRASH || fault->kind == FAULT_COPY_OVERLAP;
    if (fault->at.stage == STAGE_CHECKER)
        file_evidence(worker, FINDING_CHECKER, (Access){0});
    else if (was_running && by_access && mmkit_watch.last_pc == pc)
        file_evidence(worker, FINDING_STOPPED_AT,
                      mmkit_access(worker, mmkit_watch.last_kind, mmkit_watch.last_address,
                                   mmkit_watch.last_size, pc));
    else if (was_running && fault->kind != FAULT_INIT)
        file_evidence(worker, FINDING_STOPPED_AT, mmkit_access(worker, ACCESS_CALL, 0, 0, pc));
    else if (fault->kind == FAULT_REALLOC_DATA)
        file_evidence(worker, FINDING_LOST_DATA, store_that_lost_data(worker));
    else
        file_evidence(worker, FINDING_NONE, (Access){0});
}
