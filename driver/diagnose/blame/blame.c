#include "blame.h"

static void add(Finding *finding, size_t point, double weight, Part part) {
    Blame *blame = finding->blames;
    while (blame != finding->blames + finding->blame_count && blame->point != point)
        blame++;
    if (point == 0 || blame == finding->blames + MOST_BLAMES)
        return;
    if (blame == finding->blames + finding->blame_count)
        finding->blames[finding->blame_count++] = (Blame){point, weight, part};
    else if (weight > blame->weight)
        *blame = (Blame){point, weight, part};
}

void blame_site(const Scene *scene, size_t site, double weight, Part part) {
    const Recording *recording = scene->heap->recording;
    size_t responsible = recording_past_accessors(recording, site);
    if (scene->finding->site == 0)
        scene->finding->site = site;
    for (; site != responsible; site = recording->sites[site].caller)
        add(scene->finding, recording->sites[site].point, FOR_ACCESSOR * weight, part);
    for (; site != 0; site = recording->sites[site].caller) {
        add(scene->finding, recording->sites[site].point, weight,
            site == responsible ? part : PART_CALLED);
        weight *= FOR_CALLER;
    }
}

void blame_point(const Scene *scene, size_t point, double weight, Part part) {
    add(scene->finding, point, weight, part);
}

bool blame_event(const Scene *scene, size_t event, double weight) {
    if (event != NO_EVENT)
        blame_site(scene, event_at(scene, event)->site, weight,
                   event >= scene->heap->call->first ? PART_DID_IT : PART_WROTE_INPUT);
    return event != NO_EVENT;
}

size_t blame_first_statement(const Heap *heap) {
    size_t event = heap->call->first;
    while (event < heap->call->end && heap->recording->events[event].kind != EVENT_RAN)
        event++;
    return event < heap->call->end ? event : NO_EVENT;
}

size_t blame_last(const Heap *heap, EventKind kind, size_t end) {
    for (size_t i = end; i-- > heap->call->first;) {
        if (heap->recording->events[i].kind == kind)
            return i;
    }
    return NO_EVENT;
}

static size_t start_of_call(const Scene *scene, size_t event) {
    while (event_at(scene, event)->kind != EVENT_CALL)
        event--;
    return event;
}

bool blame_is_within(const Scene *scene, size_t event, size_t other) {
    const Site *sites = scene->heap->recording->sites;
    size_t site = event != NO_EVENT ? event_at(scene, event)->site : 0;
    while (site != 0 && sites[site].caller != sites[event_at(scene, other)->site].caller)
        site = sites[site].caller;
    return site != 0;
}

/* Did this function read the heap between its start and the event? */
static bool follows_load(const Scene *scene, size_t event) {
    for (size_t i = event;
         i-- > 0 && event_at(scene, i)->kind != EVENT_CALL && blame_is_within(scene, i, event);) {
        if (event_at(scene, i)->kind == EVENT_LOAD)
            return true;
    }
    return false;
}

/* The first event of the call, before this one, that holds the value. The driver's own arguments do
 * not count. */
static size_t first_sight(const Scene *scene, size_t event, uint64_t value, uint64_t slack) {
    for (size_t i = start_of_call(scene, event); i < event; i++) {
        const Event *e = event_at(scene, i);
        uint64_t mask = (e->size < 8 ? UINT32_MAX : UINT64_MAX) & ~slack;
        bool has_value =
            e->kind == EVENT_LOAD || e->kind == EVENT_VARIABLE || e->kind == EVENT_RESULT ||
            (e->kind == EVENT_ARGUMENT && scene->heap->recording->sites[e->site].caller != 0);
        if (has_value && e->size >= 4 && ((e->value ^ value) & mask) == 0)
            return i;
    }
    return NO_EVENT;
}

size_t blame_origin(const Scene *scene, size_t event, uint64_t value, uint64_t slack,
                    double weight) {
    const Recording *recording = scene->heap->recording;
    size_t origin = first_sight(scene, event, value, slack);
    if (origin == NO_EVENT || event_at(scene, origin)->kind == EVENT_LOAD)
        return origin;
    const Event *e = event_at(scene, origin);
    /* A small function that only does arithmetic is as likely to be wrong as any. */
    if (e->kind == EVENT_RESULT && !follows_load(scene, origin))
        add(scene->finding, recording->sites[e->site].point, weight, PART_COMPUTED);
    blame_site(scene, e->kind == EVENT_ARGUMENT ? recording->sites[e->site].caller : e->site,
               e->kind == EVENT_RESULT && recording_past_accessors(recording, e->site) != e->site
                   ? FOR_EARLIER * weight
                   : weight,
               PART_COMPUTED);
    return origin;
}

/* The last store before the event to this address, or NO_EVENT. */
static size_t store_before(const Scene *scene, size_t event, uint64_t address) {
    while (event-- > 0) {
        if (event_at(scene, event)->kind == EVENT_STORE &&
            event_at(scene, event)->address == address)
            return event;
    }
    return NO_EVENT;
}

void blame_pointer_origin(const Scene *scene, size_t event, uint64_t pointer, double weight) {
    const Call *init = scene->heap->call;
    while (init->op != OP_INIT)
        init--;
    size_t store = init->first;
    while (store < event && (event_at(scene, store)->kind != EVENT_STORE ||
                             event_at(scene, store)->value != pointer))
        store++;
    /* The line that first stored it may have worked it out on the spot. */
    if (blame_origin(scene, store, pointer, 0, weight) == NO_EVENT && store < event)
        blame_site(scene, event_at(scene, store)->site, weight, PART_COMPUTED);
}

/* The size that the call first wrote into the block's header, or 0. */
static uint64_t first_size_given(const Scene *scene, uint64_t block) {
    const Design *design = scene->design;
    for (size_t i = scene->heap->call->first; i < scene->heap->call->end; i++) {
        const Event *e = event_at(scene, i);
        if (e->kind == EVENT_STORE && e->address == block - design->distance)
            return design_size_in(design, (uint32_t)e->value);
    }
    return 0;
}

/* Allocators know a block by its payload, or by its header. */
static bool means_block(const Scene *scene, uint64_t value, uint64_t block) {
    return value <= block && block - value <= larger_of(scene->design->distance, 8) +
                                                  (scene->design->distance > 8 ? 8 : 0);
}

static uint64_t request_of(const Heap *heap) {
    return heap->call->op >= 0 ? heap->recording->trace.ops[heap->call->op].size : 0;
}

bool blame_choice(const Scene *scene, uint64_t block, double weight) {
    const Heap *heap = scene->heap;
    const Design *design = scene->design;
    const Span *was = design_block_over(design, scene->before, block - design->distance);
    bool is_live = heap_payload_over(heap, block) != NULL &&
                   heap_payload_over(heap, block)->op != heap->call->op;
    bool is_small =
        was != NULL && was->at == block &&
        was->size < larger_of(request_of(heap) + design->distance,
                              heap->released.address == 0 ? first_size_given(scene, block) : 0) &&
        blame_last(heap, EVENT_SBRK, heap->call->end) == NO_EVENT;
    bool is_prologue = design->has_header && block - heap->base < design->first;
    if (request_of(heap) == 0 || block == heap->released.address ||
        (!is_live && !is_small && !is_prologue))
        return false;
    /* It is the first real function to return the block, before anything was written to it. */
    for (size_t i = heap->call->first; i < heap->call->end; i++) {
        const Event *e = event_at(scene, i);
        if (e->kind == EVENT_STORE && means_block(scene, e->address, block) && e->address != block)
            break;
        if (e->kind == EVENT_RESULT && means_block(scene, e->value, block) &&
            recording_past_accessors(heap->recording, e->site) == e->site) {
            blame_site(scene, e->site, weight, PART_DID_IT);
            return true;
        }
    }
    return false;
}

void blame_address(const Scene *scene, size_t event, double weight) {
    const Heap *heap = scene->heap;
    uint64_t address = event_at(scene, event)->address;
    for (size_t i = event; i-- > heap->call->first;) {
        const Event *load = event_at(scene, i);
        uint64_t size = load->value & ~(uint64_t)7;
        bool points_there = load->size >= 4 && address - load->value + 32 <= 64;
        bool leads_there = size > 0 && (address - (load->address + size) + 16 <= 32 ||
                                        address - (load->address - size) + 16 <= 32);
        if (load->kind == EVENT_LOAD && (points_there || leads_there)) {
            size_t writer = heap_writer(heap, load->address);
            blame_event(scene, writer < i ? writer : NO_EVENT, weight);
            return;
        }
    }
}

static size_t fresh_writer(const Scene *scene, uint64_t word) {
    size_t writer = heap_writer(scene->heap, word);
    return writer != NO_EVENT && writer >= scene->heap->call->first ? writer : NO_EVENT;
}

bool blame_is_list_code(const Scene *scene, size_t site) {
    const Recording *recording = scene->heap->recording;
    const MappedFunction *function =
        recording_function(recording, recording_past_accessors(recording, site));
    return function != NULL && scene->design->links.writers != NULL &&
           scene->design->links.writers[function - recording->map->functions];
}

void blame_omission(const Scene *scene, uint64_t block, double weight) {
    const Heap *heap = scene->heap;
    for (size_t i = heap->call->end; i-- > heap->call->first;) {
        const Event *e = event_at(scene, i);
        if (e->kind == EVENT_ARGUMENT && means_block(scene, e->value, block) &&
            recording_past_accessors(heap->recording, e->site) == e->site &&
            !blame_is_list_code(scene, e->site)) {
            size_t last = e->site; /* Its last statement shows which way it went. */
            for (size_t j = i; j < heap->call->end; j++) {
                const Event *later = event_at(scene, j);
                if (later->kind == EVENT_RAN && heap->recording->sites[later->site].caller ==
                                                    heap->recording->sites[e->site].caller)
                    last = later->site;
            }
            blame_site(scene, last, weight, PART_DID_IT);
            return;
        }
    }
    if (!blame_event(scene, blame_last(heap, EVENT_STORE, heap->call->end), weight))
        blame_event(scene, blame_last(heap, EVENT_RAN, heap->call->end), weight);
}

/* Blames the store of a size word in this call, and where its size came from. */
static bool blame_size(const Scene *scene, uint64_t word, double weight, double origin_weight) {
    size_t writer = fresh_writer(scene, word);
    if (!blame_event(scene, writer, weight))
        return false;
    uint64_t size = design_size_at(scene->design, scene->heap, word) - scene->design->extra;
    if (size != 0)
        blame_origin(scene, writer, size, 7, origin_weight);
    return true;
}

void blame_cut(const Scene *scene, const Span *block, size_t end) {
    uint64_t header = block->at - scene->design->distance;
    for (size_t store = end; (store = store_before(scene, store, header)) != NO_EVENT;) {
        size_t origin =
            blame_origin(scene, store, block->size - scene->design->extra, 7, BLAME_ACT);
        if (origin == NO_EVENT || event_at(scene, origin)->kind != EVENT_LOAD) {
            blame_event(scene, store, origin == NO_EVENT ? BLAME_ACT : BLAME_NEARBY);
            return;
        }
    }
}

/* Several sizes may be new. The wrong one is likeliest where the row first leaves the old blocks.
 */
static void blame_row(const Scene *scene, Breach breach) {
    const Design *design = scene->design;
    const Heap *heap = scene->heap;
    const Span *block = design_block_at(design, scene->row, breach.block);
    size_t sbrk = blame_last(heap, EVENT_SBRK, heap->call->end);
    bool any = breach.other == 0 && blame_size(scene, breach.word, BLAME_ACT, BLAME_NEARBY);
    double weight = any ? BLAME_INPUT : BLAME_ACT;
    for (size_t i = block ? (size_t)(block - scene->row->items) + 1 : 0;
         i-- > 0 && weight > BLAME_NEARBY * FOR_EARLIER;) {
        if (blame_size(scene, scene->row->items[i].at - design->distance, weight,
                       BLAME_INPUT * weight)) {
            any = true;
            weight *= FOR_EARLIER;
        }
    }
    if (sbrk != NO_EVENT && breach.other == 0) {
        blame_event(scene, sbrk, BLAME_CHOICE);
    } else if (!any) {
        blame_omission(scene, breach.other ? breach.other : breach.block, BLAME_INPUT);
    }
}

/* The call's last event in list code that read or wrote one of the block's links. */
static size_t list_work_on(const Scene *scene, uint64_t block, EventKind kind) {
    const Links *links = &scene->design->links;
    for (size_t i = scene->heap->call->end; i-- > scene->heap->call->first;) {
        const Event *e = event_at(scene, i);
        for (size_t link = 0; e->kind == kind && link < links->count; link++) {
            if (e->address == block + (uint64_t)links->offsets[link] &&
                blame_is_list_code(scene, e->site))
                return i;
        }
    }
    return NO_EVENT;
}

/* List code also reads the neighbours of the block that it works on. */
static bool was_given_to_list_code(const Scene *scene, uint64_t block) {
    for (size_t i = scene->heap->call->first; i < scene->heap->call->end; i++) {
        const Event *e = event_at(scene, i);
        if (e->kind == EVENT_ARGUMENT && means_block(scene, e->value, block) &&
            recording_past_accessors(scene->heap->recording, e->site) == e->site &&
            blame_is_list_code(scene, e->site))
            return true;
    }
    return false;
}

/* Was there a try at taking the block off its list? If not, whoever changed the block forgot to. */
static void blame_stale_link(const Scene *scene, Breach breach) {
    const Design *design = scene->design;
    const Span *was = design_block_at(design, scene->before, breach.block);
    const Span *now = design_block_over(design, scene->row, breach.block - design->distance);
    size_t written = fresh_writer(scene, breach.word);
    size_t tried = list_work_on(scene, breach.block, EVENT_LOAD);
    if (heap_writer(scene->heap, breach.word) == NO_EVENT) {
        blame_event(scene, list_work_on(scene, breach.other, EVENT_STORE), BLAME_ACT);
        return;
    }
    bool was_free = was != NULL && was->request == 0;
    /* Whoever merges a block reads its size, and should have taken it off the list there. */
    bool is_merged = was_free && now != NULL && now->at != breach.block &&
                     (tried == NO_EVENT || !was_given_to_list_code(scene, breach.block));
    tried = is_merged ? NO_EVENT : tried;
    size_t end = is_merged ? fresh_writer(scene, now->at - design->distance) : NO_EVENT;
    for (size_t load = end;
         end != NO_EVENT && (load = blame_last(scene->heap, EVENT_LOAD, load)) != NO_EVENT;) {
        if (event_at(scene, load)->address == breach.block - design->distance &&
            blame_event(scene, load, BLAME_CHOICE))
            break;
    }
    blame_event(scene, was_free || written == NO_EVENT ? tried : NO_EVENT, BLAME_ACT);
    blame_event(scene, written, was_free ? BLAME_NEARBY : BLAME_ACT);
    if (now != NULL &&
        !blame_event(scene, fresh_writer(scene, now->at - design->distance),
                     tried == NO_EVENT ? BLAME_ACT : BLAME_NEARBY) &&
        written == NO_EVENT && tried == NO_EVENT)
        blame_omission(scene, breach.block, BLAME_ACT);
}

uint64_t blame_relisting(const Scene *scene) {
    const BlockRow *row = scene->row;
    for (const Span *now = row->items; now != row->items + row->count; now++) {
        const Span *was = design_block_at(scene->design, scene->before, now->at);
        if (was != NULL && was->request == 0 && now->request == 0 && was->size < now->size &&
            list_work_on(scene, now->at, EVENT_STORE) != NO_EVENT &&
            list_work_on(scene, now->at, EVENT_LOAD) == NO_EVENT &&
            blame_event(scene, fresh_writer(scene, now->at - scene->design->distance),
                        BLAME_PROVEN))
            return now->at;
    }
    return 0;
}

/* The call's last store that took away the way to the block. */
static void blame_unlisted(const Scene *scene, Breach breach) {
    const Heap *heap = scene->heap;
    const Span *was = design_block_at(scene->design, scene->before, breach.block);
    size_t linked = list_work_on(scene, breach.block, EVENT_STORE);
    size_t tagged = fresh_writer(scene, breach.word);
    if (tagged != NO_EVENT || was == NULL) {
        blame_event(scene, linked, BLAME_ACT);
        blame_event(scene, tagged, linked == NO_EVENT ? BLAME_ACT : BLAME_NEARBY);
        return;
    }
    for (size_t i = heap->call->end; (i = blame_last(heap, EVENT_STORE, i)) != NO_EVENT;) {
        if (blame_is_list_code(scene, event_at(scene, i)->site))
            blame_event(scene, i, BLAME_ACT);
    }
}

/* Two words disagree. The one that the call wrote is wrong, or it forgot the other. */
static void blame_pair(const Scene *scene, Breach breach) {
    size_t word = fresh_writer(scene, breach.word);
    size_t other = fresh_writer(scene, breach.other);
    bool is_word_later = word != NO_EVENT && (other == NO_EVENT || word > other);
    blame_event(scene, is_word_later ? word : other, BLAME_ACT);
    blame_event(scene, is_word_later ? other : word, BLAME_INPUT);
    if (word == NO_EVENT && other == NO_EVENT)
        blame_omission(scene, breach.block, BLAME_INPUT);
}

void blame_breach(const Scene *scene, BreachKind kind, Breach breach) {
    const Span *block =
        design_block_over(scene->design, scene->row, breach.block - scene->design->distance);
    switch (kind) {
    case BREACH_ROW:
        blame_row(scene, breach);
        break;
    case BREACH_TOO_SMALL:
        if (!blame_choice(scene, breach.block, BLAME_CHOICE) &&
            !blame_size(scene, breach.word, BLAME_INPUT, BLAME_ACT))
            blame_omission(scene, breach.block, BLAME_ACT);
        else if (scene->heap->released.address == breach.block)
            blame_event(scene, blame_last(scene->heap, EVENT_RESULT, scene->heap->call->end),
                        BLAME_ACT);
        break;
    case BREACH_LIVE_FREE:
    case BREACH_LEAK:
        if (!blame_event(scene, fresh_writer(scene, breach.word), BLAME_ACT))
            blame_omission(scene, breach.block, BLAME_ACT);
        break;
    case BREACH_STALE_LINK:
        blame_stale_link(scene, breach);
        break;
    case BREACH_UNLISTED:
        blame_unlisted(scene, breach);
        break;
    case BREACH_CURSOR:
        blame_pair(scene, (Breach){true, .block = breach.block, breach.word,
                                   block->at - scene->design->distance});
        break;
    default:
        blame_pair(scene, breach);
        break;
    }
}
