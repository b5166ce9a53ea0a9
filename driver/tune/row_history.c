#include "row_history.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "driver/diagnose/diagnose.h"
#include "driver/diagnose/layout/heap_text.h"

enum {
    SHOWN_OPS = 300,
    LATEST_FAILURE = 3000,
    MOST_SHOWN = 20000,
    MOST_TRACES = 40,
    MOST_BREAKS = 300
};

static ShownBlock describe(const Design *design, const Heap *heap, const BlockRow *row,
                           size_t index) {
    if (index == row->count)
        return (ShownBlock){heap->call->op, row->stop - heap->base, 0,
                            design_is_whole(design, heap, row) ? SHOWN_USED : SHOWN_BROKEN, 0};
    const Span *block = &row->items[index];
    bool is_free = design_is_free(design, heap, block);
    ShownBlock shown = {heap->call->op, block->at - heap->base, block->size,
                        is_free ? 0 : SHOWN_USED, 0};
    if (design->footer != 0 &&
        (is_free ? block->size >= design->least_footed : design->has_used_footers))
        shown.flags |= design_size_at(design, heap, design_footer_of(design, block)) == block->size
                           ? SHOWN_FOOTER
                           : SHOWN_BROKEN;
    if (is_free && design->links.count > 0 && block->size >= design->links.least_size[0]) {
        const Span *next = design_block_at(
            design, row,
            design_follow(design, heap, block->at + (uint64_t)design->links.offsets[0]));
        shown.flags |= SHOWN_LINKED;
        shown.next = next != NULL ? next->at - heap->base : 0;
    }
    return shown;
}

static bool is_same(const ShownBlock *a, const ShownBlock *b) {
    return a->offset == b->offset && a->size == b->size && a->flags == b->flags &&
           a->next == b->next;
}

/* The page works the lists out from the links, which only holds while they are sound. */
static void note_break(const Design *design, const Heap *heap, const BlockRow *row,
                       RowHistory *history) {
    Text text = {0};
    heap_text_lists(&(HeapView){design, heap, row, .before = &(BlockRow){0}}, &text);
    if (strchr(text_string(&text), '!') != NULL && history->breaks.count < MOST_BREAKS)
        words_printf(&history->breaks, "%" PRId64 "%s", heap->call->op, text.bytes);
    text_free(&text);
}

/* Only the blocks that differ from the row before are kept. */
static RowHistory history_of(const Design *design, const Recording *recording) {
    RowHistory history = {.first_offset = design->first};
    Heap heap = heap_begin(recording);
    BlockRow row = {0};
    ShownBlock *before = NULL;
    size_t before_count = 0;
    while (history.count < MOST_SHOWN && heap_finish_call(&heap) && heap.call->replay == 1) {
        if (heap.call->op + SHOWN_OPS + 1 < recording->trace.op_count)
            continue;
        design_walk(design, &heap, &row);
        if (recording->is_of_failing_trace)
            note_break(design, &heap, &row, &history);
        ShownBlock *now = must_alloc(row.count + 1, sizeof *now);
        for (size_t i = 0, old = 0; i <= row.count; i++) {
            now[i] = describe(design, &heap, &row, i);
            while (old < before_count && before[old].offset < now[i].offset)
                old++;
            if (old < before_count && is_same(&before[old], &now[i]))
                continue;
            history.blocks = room_for_one_more(history.blocks, history.count, sizeof(ShownBlock));
            history.blocks[history.count++] = now[i];
        }
        free(before);
        before = now;
        before_count = row.count + 1;
        history.last_op = heap.call->op;
    }
    free(before);
    free(row.items);
    heap_free(&heap);
    return history;
}

/* A valid allocator whose blocks do not add up has a design that was misread. */
static bool has_break(const RowHistory *history) {
    for (size_t i = 0; i < history->count; i++) {
        if (history->blocks[i].flags & SHOWN_BROKEN)
            return true;
    }
    return false;
}

RowHistory *row_histories(const Plan *plan, const Result *result) {
    RowHistory *rows = must_alloc(plan->traces.count, sizeof *rows);
    Recording *recordings = must_alloc(MOST_TRACES, sizeof *recordings);
    size_t count = 0;
    Build build = {0};
    CodeMap map = {0};
    bool is_built = recording_build(result->allocator, &build, &map) == NULL;
    for (; is_built && count < plan->traces.count && count < MOST_TRACES; count++) {
        const Fault *fault = &result->traces[count].fault;
        bool fails_early =
            fault_repeats(fault) && fault->at.replay == 1 && fault->at.op < LATEST_FAILURE;
        recordings[count] =
            recording_make(&(Recorder){plan, result, build.path, &map, 3}, count,
                           fails_early ? (uint32_t)(fault->at.op + 1) : SHOWN_OPS, INT64_MAX);
    }
    Design design = count > 0 ? design_learn(recordings, count) : (Design){0};
    for (size_t i = 0; i < count; i++) {
        rows[i] = design.has_header ? history_of(&design, &recordings[i]) : rows[i];
        rows[i].count = result->score.valid && has_break(&rows[i]) ? 0 : rows[i].count;
        recording_free(&recordings[i]);
    }
    design_free(&design);
    free(recordings);
    code_map_free(&map);
    build_free(&build);
    return rows;
}
