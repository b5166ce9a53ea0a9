/* What one replay leaves behind, and mm_init does not reset. */
#include "scan.h"

/* A pointer that differs from one mm_init to the next still points into the old heap. A number that
 * differs may be only a count of calls. */
void check_globals(Scan *scan) {
    const Heap *heap = &scan->heap;
    const Recording *recording = heap->recording;
    uint64_t *first = scan->first_globals;
    uint64_t culprit = 0;
    bool is_pointer = false;
    for (const Global *g = recording->globals; g != recording->globals + recording->global_count;
         g++) {
        for (uint64_t offset = 0; offset < g->size; offset += recording->pointer_size, first++) {
            uint64_t value = heap_read(heap, g->address + offset,
                                       smaller_of(g->size - offset, recording->pointer_size));
            bool points = value - heap->base < (uint64_t)1 << 27;
            if (heap->call->replay == 1) {
                *first = value;
            } else if (value != *first && (culprit == 0 || (points && !is_pointer))) {
                culprit = g->address + offset;
                is_pointer = points;
            }
        }
    }
    size_t writer = heap_writer(heap, culprit);
    if (culprit == 0)
        return;
    Scene scene = new_finding(
        scan, is_pointer ? TRUST_CERTAIN : TRUST_LOW,
        string_printf(
            writer >= heap->call->first
                ? "%s has another value than after the first mm_init."
                : "%s still has its value from the last replay: mm_init did not reset it.",
            heap_name(heap, culprit).text));
    scene.finding->is_after_call = true;
    blame_event(&scene, blame_first_statement(heap), BLAME_ACT);
}

static size_t next_heap_store(const Heap *heap, const Call *call, size_t event) {
    const Event *events = heap->recording->events;
    while (event < call->end && (events[event].kind != EVENT_STORE ||
                                 events[event].address - heap->base >= (uint64_t)1 << 27))
        event++;
    return event;
}

/* Does the call read a word of the heap that it has not written, before this event? */
static bool reads_leftovers(const Heap *heap, size_t end) {
    const Event *events = heap->recording->events;
    for (size_t load = heap->call->first; load < end; load++) {
        bool is_written = events[load].kind != EVENT_LOAD;
        for (size_t i = heap->call->first; i < load && !is_written; i++)
            is_written = (events[i].kind == EVENT_STORE || events[i].kind == EVENT_FILL) &&
                         events[load].address - events[i].address < events[i].size;
        if (!is_written)
            return true;
    }
    return false;
}

/* Each mm_init starts on an empty heap. If one writes there what the first did not, it has used
 * something that the last replay left, and what it then breaks is only the result. */
void check_second_init(Scan *scan) {
    const Heap *heap = &scan->heap;
    const Event *events = heap->recording->events;
    const Call *first = heap->recording->calls;
    size_t then = next_heap_store(heap, first, first->first);
    size_t now = next_heap_store(heap, heap->call, heap->call->first);
    while (then < first->end && now < heap->call->end &&
           events[then].address == events[now].address && events[then].value == events[now].value) {
        then = next_heap_store(heap, first, then + 1);
        now = next_heap_store(heap, heap->call, now + 1);
    }
    /* What the heap still holds is no global's doing. That read is a finding of its own. */
    if ((then == first->end && now == heap->call->end && heap->call->passed) ||
        reads_leftovers(heap, now))
        return;
    Scene scene = new_finding(scan, TRUST_HIGH,
                              must_copy("the code did not do what it did the first time, so it "
                                        "used something that the last replay left."));
    blame_event(&scene, blame_first_statement(heap), BLAME_PROVEN);
}
