/* Goes through a recording, checking each event as it happens and the heap after each call. */
#include "finding.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "blame.h"
#include "driver/diagnose/layout/heap_text.h"
#include "symptom.h"

/* How surely each breach is a fault. Some correct designs commit the lesser ones on purpose. */
static const double trusts[BREACH_KIND_COUNT] = {
    [BREACH_ROW] = TRUST_CERTAIN,       [BREACH_TOO_SMALL] = TRUST_CERTAIN,
    [BREACH_LIVE_FREE] = TRUST_CERTAIN, [BREACH_LEAK] = TRUST_FAIR,
    [BREACH_FOOTER] = TRUST_HIGH,       [BREACH_NEIGHBOUR_BIT] = TRUST_HIGH,
    [BREACH_STALE_LINK] = TRUST_HIGH,   [BREACH_CYCLE] = TRUST_HIGH,
    [BREACH_BACK_LINK] = TRUST_HIGH,    [BREACH_UNLISTED] = TRUST_FAIR,
    [BREACH_CURSOR] = TRUST_FAIR,
};

enum { MOST_ODD_READS = 3, PICTURED_BLOCKS = 5 };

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

static Scene new_finding(Scan *scan, double trust, char *words) {
    Findings *findings = scan->findings;
    findings->items = room_for_one_more(findings->items, findings->count, sizeof(Finding));
    Finding *finding = &findings->items[findings->count++];
    *finding =
        (Finding){scan->heap.recording, scan->heap.call, BREACH_KIND_COUNT, trust, .words = words};
    return (Scene){scan->design, &scan->heap, &scan->row, &scan->before, finding};
}

/* ---- Reads of what is not the allocator's own ---- */

static size_t point_of(const Scan *scan, size_t event) {
    const Recording *recording = scan->heap.recording;
    return recording->sites[recording_past_accessors(recording, recording->events[event].site)]
        .point;
}

static bool reads_link_of_free_block(const Scan *scan, const Event *load) {
    const Design *design = scan->design;
    const Span *block =
        design->links.count > 0 ? design_block_over(design, &scan->before, load->address) : NULL;
    bool reads = false;
    for (size_t i = 0; block != NULL && block->request == 0 && i < design->links.count; i++)
        reads = reads || load->address == block->at + (uint64_t)design->links.offsets[i];
    return reads;
}

/* Many designs keep some bits of whatever a header held, even when they first write it. */
static bool is_rewritten(const Heap *heap, size_t load) {
    enum { EVENTS_AHEAD = 24 };
    const Event *events = heap->recording->events;
    for (size_t i = load; i < heap->call->end && i < load + EVENTS_AHEAD; i++) {
        if (events[i].kind == EVENT_STORE)
            return events[i].address == events[load].address;
    }
    return false;
}

static void note_read(Scan *scan, size_t event) {
    const Event *load = &scan->heap.recording->events[event];
    Owner owner = heap_owner(&scan->heap, load->address);
    if (owner != OWNER_ALLOCATOR && reads_link_of_free_block(scan, load))
        scan->findings->expects_all_listed = true;
    for (size_t i = 0; i < scan->odd_read_count; i++) {
        if (point_of(scan, scan->odd_reads[i].event) == point_of(scan, event))
            return;
    }
    if (owner != OWNER_ALLOCATOR && (owner == OWNER_LIVE || !is_rewritten(&scan->heap, event)) &&
        scan->odd_read_count < MOST_ODD_READS && scan->harmless_reads[point_of(scan, event)] < 3)
        scan->odd_reads[scan->odd_read_count++] = (OddRead){event, owner};
}

/* A link or a list head that is read unwritten is the fault of whoever should have written it. */
static void blame_unwritten(const Scene *scene, size_t event) {
    const Event *load = &scene->heap->recording->events[event];
    const Design *design = scene->design;
    const Links *links = &design->links;
    const Heap *heap = scene->heap;
    if (load->address - heap->base + design->distance < design->first &&
        heap->call->op != OP_INIT) {
        const Call *init = heap->call;
        while (init->op != OP_INIT)
            init--;
        for (size_t i = init->first; i < init->end; i++) {
            if (heap->recording->events[i].kind == EVENT_SBRK &&
                blame_event(scene, i, BLAME_CHOICE))
                break;
        }
    }
    /* The last word of a piece of the heap is left by whoever asked for that piece. */
    for (size_t i = event; i-- > 0;) {
        const Event *e = &heap->recording->events[i];
        if (e->kind == EVENT_SBRK && e->address + e->value - load->address - 1 < 8 &&
            blame_event(scene, i, BLAME_PROVEN))
            break;
    }
    const Span *block =
        design->has_header ? design_block_over(design, scene->before, load->address) : NULL;
    for (size_t i = 0;
         block != NULL && block->request == 0 && load->address - block->at < 16 && i < links->count;
         i++) {
        uint64_t other = block->at + (uint64_t)links->offsets[i];
        if (other != load->address)
            blame_event(scene, heap_writer(heap, other), BLAME_CHOICE);
    }
}

/* Such a read matters once something goes wrong in the same call. It came first, so it leads. */
static void add_odd_reads(Scan *scan) {
    static const char *const owners[] = {
        [OWNER_NOBODY] = "which nothing had written since mm_init began",
        [OWNER_LIVE] = "which is in a live block's payload",
        [OWNER_RELEASED] = "where the program's data was still lying"};
    const Heap *heap = &scan->heap;
    for (size_t i = 0; i < scan->odd_read_count; i++) {
        const Event *load = &heap->recording->events[scan->odd_reads[i].event];
        Owner owner = scan->odd_reads[i].owner;
        bool is_argument = load->address - heap->released.address < heap->released.size;
        bool was_harmless = scan->harmless_reads[point_of(scan, scan->odd_reads[i].event)] > 0;
        Scene scene = new_finding(
            scan,
            i > 0 || was_harmless   ? TRUST_FAINT
            : owner == OWNER_NOBODY ? TRUST_LOW
                                    : TRUST_FAIR,
            string_printf("your code read %s, %s.", heap_name(heap, load->address).text,
                          is_argument ? "which is in the payload of the block that it was given"
                                      : owners[owner]));
        scene.finding->shows_only_use = !is_argument;
        blame_event(&scene, scan->odd_reads[i].event, BLAME_ACT);
        blame_address(&scene, scan->odd_reads[i].event, BLAME_INPUT);
        blame_unwritten(&scene, scan->odd_reads[i].event);
    }
    scan->odd_read_count = 0;
}

/* ---- Stores ---- */

static void add_bad_store(Scan *scan, size_t event, uint64_t address) {
    const Heap *heap = &scan->heap;
    const Event *store = &heap->recording->events[event];
    const Payload *payload = heap_payload_over(heap, address);
    char *place = payload ? string_printf("inside live block %u, which starts at %s",
                                          heap->recording->trace.origins[payload->op].id,
                                          heap_name(heap, payload->address).text)
                          : string_printf("past the break at %s", heap_name(heap, heap->end).text);
    /* A read that came after the store is only its result. */
    while (scan->odd_read_count > 0 && scan->odd_reads[scan->odd_read_count - 1].event > event)
        scan->odd_read_count--;
    add_odd_reads(scan);
    Scene scene = new_finding(scan, TRUST_CERTAIN,
                              string_printf("your code wrote %u byte%s at %s, %s.", store->size,
                                            store->size == 1 ? "" : "s",
                                            heap_name(heap, store->address).text, place));
    free(place);
    symptom_blame_store(&scene, event);
    scan->is_done = true;
}

/* A free block's links have to fit between its tags. Once one has spilled, the tags are gone, so
 * this is seen best at the store. */
static void check_link(Scan *scan, size_t event) {
    const Design *design = scan->design;
    const Heap *heap = &scan->heap;
    const Event *store = &heap->recording->events[event];
    for (size_t link = 0; link < design->links.count && !scan->has_cramped_link; link++) {
        uint64_t at = store->address - (uint64_t)design->links.offsets[link];
        Span block = {at, design_size_at(design, heap, at - design->distance), 0};
        bool is_footed =
            design->footer != 0 && (design->has_used_footers || block.size >= design->least_footed);
        uint64_t limit =
            is_footed ? design_footer_of(design, &block) : at - design->distance + block.size;
        if (store->size != design->links.width || block.size == 0 || block.size > 64 ||
            store->address + store->size <= limit ||
            !blame_is_list_code(&(Scene){.design = design, .heap = heap}, store->site))
            continue;
        design_walk(design, heap, &scan->row);
        const Span *known = design_block_at(design, &scan->row, at);
        size_t tagger = heap_writer(heap, at - design->distance);
        /* Code that writes both tags and links may be writing a tag here. */
        if (known == NULL || known->request != 0 || !design_is_free(design, heap, known) ||
            tagger == NO_EVENT || point_of(scan, tagger) == point_of(scan, event) ||
            (store->value != 0 && store->value - heap->base > heap->end - heap->base))
            continue;
        Scene scene = new_finding(
            scan, TRUST_HIGH,
            string_printf("the free block at %s has %" PRIu64
                          " bytes with its tags, which leaves no room for the link written at %s.",
                          heap_name(heap, at).text, block.size,
                          heap_name(heap, store->address).text));
        blame_cut(&scene, &block, event);
        blame_event(&scene, event, BLAME_NEARBY);
        scan->has_cramped_link = true;
    }
}

static void check_store(Scan *scan, size_t event) {
    const Heap *heap = &scan->heap;
    const Event *store = &heap->recording->events[event];
    uint64_t size = smaller_of(store->size, heap->end - heap->base + 64);
    if (store->address - heap->base > heap->end - heap->base + (1 << 16))
        return;
    for (uint64_t i = 0; i < size && !scan->is_done; i++) {
        uint64_t byte = store->kind == EVENT_STORE  ? store->value >> 8 * i & 0xff
                        : store->kind == EVENT_COPY ? heap_read(heap, store->value + i, 1)
                                                    : 0;
        if (heap_owner(heap, store->address + i) == OWNER_LIVE &&
            byte != heap_read(heap, store->address + i, 1))
            add_bad_store(scan, event, store->address + i);
    }
    if (store->kind == EVENT_STORE && scan->design->has_header && !scan->is_done)
        check_link(scan, event);
    if (store->address + store->size > heap->end && scan->stray == NO_EVENT)
        scan->stray = event;
}

/* The index is usually a size class, which some other function has just worked out. */
static void add_bad_index(Scan *scan, size_t event) {
    const Heap *heap = &scan->heap;
    const Event *index = &heap->recording->events[event];
    const Global *array = heap_global(heap, index->address);
    if (array == NULL || scan->has_bad_index)
        return;
    Scene scene = new_finding(scan, TRUST_HIGH,
                              string_printf("your code used %s[%" PRId64
                                            "], but that array has only %u entries.",
                                            array->name, (int64_t)index->value, index->size));
    for (size_t i = event; (i = blame_last(heap, EVENT_RESULT, i)) != NO_EVENT;) {
        if ((uint32_t)heap->recording->events[i].value == (uint32_t)index->value) {
            blame_line(&scene, heap->recording->events[i].site, BLAME_PROVEN, PART_COMPUTED);
            break;
        }
    }
    blame_event(&scene, event, BLAME_ACT);
    scan->has_bad_index = true;
}

/* ---- After a call ---- */

static char *picture_of(const Scan *scan, uint64_t around) {
    Text text = {0};
    heap_text_blocks(
        &(HeapView){scan->design, &scan->heap, &scan->row, &scan->before, .focus = around},
        PICTURED_BLOCKS, &text);
    return text.bytes;
}

static void check_heap(Scan *scan) {
    Breach found[BREACH_KIND_COUNT];
    breach_check(scan->design, &scan->heap, &scan->row, found);
    bool is_first_in_call = true;
    /* A block that is too small explains a broken row, so it is told first. */
    for (size_t i = 0; i < BREACH_KIND_COUNT; i++) {
        BreachKind kind = (BreachKind)(i < 2 ? 1 - i : i);
        if (!found[kind].is_found || scan->has_found[kind])
            continue;
        found[kind].was_block =
            design_block_at(scan->design, &scan->before, found[kind].block) != NULL;
        if (is_first_in_call)
            add_odd_reads(scan);
        Scene scene =
            new_finding(scan, trusts[kind],
                        breach_words(scan->design, &scan->heap, &scan->row, kind, found[kind]));
        scene.finding->kind = kind;
        scene.finding->is_after_call = true;
        scene.finding->picture = picture_of(scan, found[kind].block);
        blame_breach(&scene, kind, found[kind]);
        scan->has_found[kind] = true;
        scan->is_done = scan->is_done || trusts[kind] == TRUST_CERTAIN;
        is_first_in_call = false;
    }
}

/* A pointer that differs from one mm_init to the next still points into the old heap. A number that
 * differs may be only a count of calls. */
static void check_globals(Scan *scan) {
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
static void check_second_init(Scan *scan) {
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

/* In a request for over 4 GiB, the first value that is close to its lower half has lost the rest.
 */
static void check_cut_size(Scan *scan) {
    enum { BELOW = 64, ABOVE = 1 << 16 };
    const Heap *heap = &scan->heap;
    const Recording *recording = heap->recording;
    uint64_t size = heap->call->op >= 0 ? recording->trace.ops[heap->call->op].size : 0;
    for (size_t i = heap->call->first;
         size > UINT32_MAX && (uint32_t)size > ABOVE && i < heap->call->end && !scan->is_done;
         i++) {
        const Event *e = &recording->events[i];
        if (e->kind == EVENT_LOAD || e->kind == EVENT_COPY ||
            e->value - ((uint32_t)size - BELOW) > ABOVE)
            continue;
        Scene scene = new_finding(scan, TRUST_CERTAIN,
                                  string_printf("the size was cut to 32 bits here: only %" PRIu64
                                                " is left of it.",
                                                e->value));
        blame_line(&scene, e->site, BLAME_PROVEN, PART_DID_IT);
        scan->is_done = true;
    }
}

/* Has mm_free read the program's data? It has no use for that, even if all seems well after. */
static bool frees_by_payload(const Scan *scan) {
    const Heap *heap = &scan->heap;
    return scan->odd_read_count > 0 && heap->call->op >= 0 &&
           heap->recording->trace.ops[heap->call->op].size == 0 &&
           heap->recording->events[scan->odd_reads->event].address - heap->released.address <
               heap->released.size;
}

static void end_call(Scan *scan) {
    const Heap *heap = &scan->heap;
    const Event *stray = scan->stray != NO_EVENT ? &heap->recording->events[scan->stray] : NULL;
    bool is_init = heap->call->op == OP_INIT;
    size_t found_before = scan->findings->count;
    if (scan->design->has_header)
        design_walk(scan->design, heap, &scan->row);
    if (is_init && heap->call->passed)
        check_globals(scan);
    if (stray != NULL && stray->address + stray->size > heap->end)
        add_bad_store(scan, scan->stray, stray->address + stray->size - 1);
    else if (scan->design->has_header && heap->call->passed)
        check_heap(scan);
    if (frees_by_payload(scan) && !scan->has_read_payload) {
        add_odd_reads(scan);
        scan->has_read_payload = true;
    }
    bool is_last = heap->call + 1 == heap->recording->calls + heap->recording->call_count;
    if (is_last && !scan->is_done && fault_repeats(&heap->recording->fault)) {
        add_odd_reads(scan);
        Scene scene = new_finding(scan, TRUST_CERTAIN, NULL);
        symptom_blame_failure(&scene);
    }
    /* A fresh heap is all zero, so to get away with reading a zero proves nothing. */
    for (size_t i = 0; i < scan->odd_read_count && scan->findings->count == found_before; i++) {
        if (heap->recording->events[scan->odd_reads[i].event].value != 0)
            scan->harmless_reads[point_of(scan, scan->odd_reads[i].event)]++;
    }

    BlockRow spare = scan->before;
    scan->before = scan->row;
    scan->row = spare;
}

void findings_add(Findings *findings, const Recording *recording, const Design *design) {
    Scan scan = {findings, design, heap_begin(recording),
                 .harmless_reads = must_alloc(recording->map->point_count, 1),
                 .first_globals =
                     must_alloc(recording->global_count * LARGEST_GLOBAL / 4, sizeof(uint64_t))};
    for (const Call *call = recording->calls;
         call != recording->calls + recording->call_count && !scan.is_done; call++) {
        scan.odd_read_count = 0;
        scan.stray = NO_EVENT;
        scan.before.count = call->op == OP_INIT ? 0 : scan.before.count;
        for (size_t i = call->first; i < call->end && !scan.is_done; i++) {
            EventKind kind = recording->events[i].kind;
            if (kind == EVENT_LOAD)
                note_read(&scan, i);
            else if (kind == EVENT_STORE || kind == EVENT_COPY || kind == EVENT_FILL)
                check_store(&scan, i);
            else if (kind == EVENT_INDEX)
                add_bad_index(&scan, i);
            heap_apply(&scan.heap, i);
            if (i == call->first && recording->is_of_failing_trace)
                check_cut_size(&scan);
            if (i == call->first && call->op == OP_INIT && call->replay > 1)
                check_second_init(&scan);
        }
        if (!scan.is_done)
            end_call(&scan);
    }
    heap_free(&scan.heap);
    free(scan.row.items);
    free(scan.before.items);
    free(scan.harmless_reads);
    free(scan.first_globals);
}

void findings_free(Findings *findings) {
    for (size_t i = 0; i < findings->count; i++) {
        free(findings->items[i].words);
        free(findings->items[i].picture);
    }
    free(findings->items);
}
