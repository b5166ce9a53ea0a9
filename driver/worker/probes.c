/* Holds find_fit, place and the use of mem_sbrk to account, in a watched replay. */
#include "memlib.h"
#include "tags.h"
#include "watch.h"

static _Noreturn void blame(Worker *worker, Finding finding, const void *block, TagRecord tags,
                            size_t wanted, const void *pc) {
    Access step =
        mmkit_access(worker, ACCESS_CALL, (uintptr_t)block, mmkit_tag_size(tags.header), pc);
    worker->exchange->evidence.wanted = wanted;
    mmkit_conclude(worker, finding, step);
}

static bool tags_are_right(void) {
    return mmkit_watch.has_tags && mmkit_tags_first_bad() == 0;
}

static bool is_live(const Worker *worker, uintptr_t address) {
    return mmkit_is_shadowed(worker, address, 1) && *mmkit_owners(worker, address) == OWNER_LIVE;
}

void mmkit_probe_fit(const void *result, size_t wanted) {
    const void *pc = __builtin_return_address(0);
    Worker *worker = mmkit_judging();
    if (worker == NULL)
        return;
    const Evidence *evidence = &worker->exchange->evidence;
    if (result == NULL) {
        bool runs_out_now = evidence->fault_kind == FAULT_HEAP_FULL &&
                            worker->exchange->progress.op == evidence->last_op;
        TagRecord fit =
            runs_out_now && tags_are_right() ? mmkit_tags_first_fit(wanted) : (TagRecord){0};
        if (mmkit_tag_size(fit.header) != 0)
            blame(worker, FINDING_FIT_MISSED, worker->heap + fit.bp, fit, wanted, pc);
        return;
    }

    size_t offset = (uintptr_t)result - (uintptr_t)worker->heap;
    if (!tags_are_right()) {
        /* Whatever the layout, the result is a payload or a header just before one. */
        if (is_live(worker, (uintptr_t)result) ||
            (wanted >= 16 && is_live(worker, (uintptr_t)result + 8)))
            blame(worker, FINDING_FIT_USED, result, (TagRecord){0}, wanted, pc);
        return;
    }
    TagRecord block = mmkit_tags_from(offset);
    bool returns_headers = !evidence->own_layout && block.bp == offset + 4;
    if ((block.bp != offset && !returns_headers) || mmkit_tag_size(block.header) == 0)
        blame(worker, FINDING_FIT_FALSE, result, block, wanted, pc);
    if (block.header & 1)
        blame(worker, FINDING_FIT_USED, result, block, wanted, pc);
    if (block.header < wanted)
        blame(worker, FINDING_FIT_SMALL, result, block, wanted, pc);
}

/* place is to blame only if it was given a real block, in a heap whose tags were right. */
static bool place_had_a_fair_start;

void mmkit_probe_before_place(const void *bp, size_t wanted) {
    const void *pc = __builtin_return_address(0);
    if (mmkit_watch.began_with_right_tags && mmkit_watch.store_count > 0 && !tags_are_right())
        mmkit_watch.earlier_store = mmkit_watch.stores[(mmkit_watch.store_count - 1) % STORES_KEPT];
    Worker *worker = mmkit_judging();
    if (worker == NULL)
        return;
    size_t offset = (uintptr_t)bp - (uintptr_t)worker->heap;
    place_had_a_fair_start = tags_are_right() && mmkit_tags_from(offset).bp == offset;
    TagRecord block = mmkit_tags_at(offset);
    if (place_had_a_fair_start && (block.header & 1) == 0 && block.header < wanted)
        blame(worker, FINDING_PLACE_GIVEN_SMALL, bp, block, wanted, pc);
}

void mmkit_probe_after_place(const void *bp, size_t wanted) {
    const void *pc = __builtin_return_address(0);
    Worker *worker = mmkit_judging();
    if (worker == NULL || !place_had_a_fair_start)
        return;
    TagRecord block = mmkit_tags_at((uintptr_t)bp - (uintptr_t)worker->heap);
    size_t bad = mmkit_tags_first_bad();
    if (bad != 0)
        blame(worker, FINDING_PLACE_TAGS, worker->heap + bad, mmkit_tags_at(bad), wanted, pc);
    if ((block.header & 1) == 0)
        blame(worker, FINDING_PLACE_FREE, bp, block, wanted, pc);
    if (mmkit_tag_size(block.header) < wanted)
        blame(worker, FINDING_PLACE_SMALL, bp, block, wanted, pc);
}

void mmkit_probe_granted(Worker *worker, const Block *granted) {
    static bool payloads_follow_headers; /* as has been seen of at least one */
    if (!mmkit_watch.has_tags)
        return;
    TagRecord block = mmkit_tags_at((size_t)(granted->data - worker->heap));
    if (block.header & 1) {
        payloads_follow_headers = payloads_follow_headers || block.header == block.footer;
    } else if (payloads_follow_headers && mmkit_watch.judging) {
        Access header = {.address = (uintptr_t)granted->data - 4};
        Access store = mmkit_clue(worker, header).writer;
        if (store.kind != ACCESS_NONE && store.op == worker->exchange->progress.op)
            mmkit_conclude(worker, FINDING_RETURNED_FREE, store);
    }
}

void *mmkit_probe_sbrk(intptr_t increment) {
    void *start = mem_sbrk(increment);
    Worker *worker = mmkit_judging();
    if (start == (void *)-1 && worker != NULL &&
        worker->exchange->progress.op == worker->exchange->evidence.last_op) {
        Access step = mmkit_access(worker, ACCESS_CALL, 0, 0, __builtin_return_address(0));
        step.value = (uint64_t)(int64_t)increment;
        mmkit_conclude(worker, FINDING_STOPPED_AT, step);
    }
    return start;
}
