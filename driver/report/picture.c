/* Long lists go as base 64 of variable-length numbers; `unpack` in page/page.js reads them. */
#include "picture.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { CURVE_POINTS = 1000, MOST_GROWTHS = 2000, RASTER_COLUMNS = 400, RASTER_ROWS = 200 };

/* A block, from the op that placed it to the one that took it away. */
typedef struct {
    uint32_t from;
    uint32_t to; /* the op count, if none did */
    float importance;
} Life;

typedef struct {
    const Trace *trace;
    const Placement *placements;
    uint32_t count; /* of the ops that have placements */
    uint64_t heap_size;
    Text *out;
} HeapHistory;

static void pack(Text *bytes, uint64_t number) {
    do {
        unsigned char byte = (unsigned char)((number & 127) | (number > 127 ? 128 : 0));
        text_add_bytes(bytes, &byte, 1);
        number >>= 7;
    } while (number != 0);
}

/* Adds the field, and frees the bytes. */
static void add_packed(const HeapHistory *history, const char *key, Text *bytes) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    text_printf(history->out, ", \"%s\": \"", key);
    uint32_t bits = 0;
    int held = 0;
    for (size_t i = 0; i < bytes->length; i++) {
        bits = bits << 8 | (unsigned char)bytes->bytes[i];
        for (held += 8; held >= 6; held -= 6)
            text_add_bytes(history->out, &digits[bits >> (held - 6) & 63], 1);
    }
    if (held > 0)
        text_add_bytes(history->out, &digits[bits << (6 - held) & 63], 1);
    text_add(history->out, "\"");
    text_free(bytes);
}

static Life *list_lives(const HeapHistory *history, uint32_t focus, size_t most, size_t *count) {
    Life *lives = must_alloc(history->count, sizeof *lives);
    uint32_t *in_slot = must_alloc(history->trace->slot_count, sizeof *in_slot); /* 1 + index */
    *count = 0;
    for (uint32_t i = 0; i < history->count; i++) {
        const Op *op = &history->trace->ops[i];
        if (in_slot[op->slot] != 0)
            lives[in_slot[op->slot] - 1].to = i;
        if (op->size != 0)
            lives[(*count)++] = (Life){i, history->trace->op_count, 0};
        in_slot[op->slot] = op->size != 0 ? (uint32_t)*count : 0;
    }
    free(in_slot);
    /* Those that come or go near the focus matter most; after them, those that cover most. */
    for (Life *life = lives; life != lives + *count; life++) {
        bool is_near =
            labs((long)life->from - (long)focus) < (long)most / 8 ||
            (life->to < history->count && labs((long)life->to - (long)focus) < (long)most / 8);
        life->importance =
            is_near ? INFINITY
                    : (float)(life->to - life->from) * (float)history->trace->ops[life->from].size;
    }
    return lives;
}

static int by_importance(const void *a, const void *b) {
    float first = ((const Life *)a)->importance;
    float second = ((const Life *)b)->importance;
    return (first < second) - (first > second);
}

static int by_start(const void *a, const void *b) {
    return (((const Life *)a)->from > ((const Life *)b)->from) -
           (((const Life *)a)->from < ((const Life *)b)->from);
}

/* Returns whether every block was given. */
static bool add_blocks(const HeapHistory *history, uint32_t focus, size_t most) {
    const Trace *trace = history->trace;
    size_t total = 0;
    Life *lives = list_lives(history, focus, most, &total);
    size_t count = (size_t)smaller_of(total, most);
    if (count < total) {
        qsort(lives, total, sizeof *lives, by_importance);
        qsort(lives, count, sizeof *lives, by_start);
    }
    Text bytes = {0};
    uint32_t last_from = 0;
    uint32_t last_line = 0;
    for (const Life *life = lives; life != lives + count; life++) {
        OpOrigin origin = trace->origins[life->from];
        bool ends = life->to < history->count;
        pack(&bytes,
             2 * (uint64_t)(life->from - last_from) + (trace->ops[life->from].kind != OP_MALLOC));
        pack(&bytes, origin.line - last_line);
        pack(&bytes, ends ? life->to - life->from : 0);
        pack(&bytes,
             ends ? trace->origins[life->to].line - origin.line - (life->to - life->from) : 0);
        pack(&bytes, history->placements[life->from].offset);
        pack(&bytes, trace->ops[life->from].size);
        pack(&bytes, origin.id);
        last_from = life->from;
        last_line = origin.line;
    }
    text_printf(history->out, ", \"blockCount\": %zu", total);
    add_packed(history, "blocks", &bytes);
    free(lives);
    return count == total;
}

static void cover_rows(int64_t *rows, uint64_t row_bytes, uint64_t start, uint64_t size, int sign) {
    for (uint64_t end = start + size; start < end;) {
        uint64_t part = smaller_of(end, (start / row_bytes + 1) * row_bytes) - start;
        rows[start / row_bytes] += sign * (int64_t)part;
        start += part;
    }
}

/* How full each band of addresses is, from 0 to 127, at each of evenly spaced ops. */
static void add_raster(const HeapHistory *history) {
    const Trace *trace = history->trace;
    uint32_t *placed_by = must_alloc(trace->slot_count, sizeof *placed_by); /* 1 + op */
    uint64_t row_bytes = history->heap_size / RASTER_ROWS + 1;
    int64_t rows[RASTER_ROWS] = {0};
    Text bytes = {0};
    for (uint32_t i = 0, column = 0; i < history->count; i++) {
        uint32_t old = placed_by[trace->ops[i].slot];
        if (old != 0)
            cover_rows(rows, row_bytes, history->placements[old - 1].offset,
                       trace->ops[old - 1].size, -1);
        placed_by[trace->ops[i].slot] = trace->ops[i].size != 0 ? i + 1 : 0;
        cover_rows(rows, row_bytes, history->placements[i].offset, trace->ops[i].size, 1);
        for (; column < (uint64_t)(i + 1) * RASTER_COLUMNS / history->count; column++) {
            for (size_t row = 0; row < RASTER_ROWS; row++)
                pack(&bytes, smaller_of((uint64_t)rows[row] * 127 / row_bytes, 127));
        }
    }
    text_printf(history->out, ", \"rasterRows\": %d, \"rowBytes\": %" PRIu64, RASTER_ROWS,
                row_bytes);
    add_packed(history, "raster", &bytes);
    free(placed_by);
}

static void add_curves(const HeapHistory *history, uint64_t align) {
    const Trace *trace = history->trace;
    Footprint footprint = waste_footprint(trace, history->placements, history->count, align);
    footprint.extra = larger_of(footprint.extra, 4); /* in doubt, count less as free */
    uint64_t *sizes = must_alloc(trace->slot_count, sizeof *sizes);
    uint32_t stride = history->count / CURVE_POINTS + 1;
    uint64_t live = 0;
    uint64_t taken = 0;
    uint64_t most_live = 0;
    uint64_t growths = 0;
    uint32_t next_mark = 0;
    Text curve = {0};
    Text marks = {0};
    for (uint32_t i = 0; i < history->count; i++) {
        Op op = trace->ops[i];
        uint64_t heap_before = history->placements[i > 0 ? i - 1 : 0].heap_size;
        uint64_t needed = waste_bytes_for(footprint, op.size);
        /* A heap's ends take a little, whatever its layout. */
        bool was_enough = heap_before >= taken + needed + 16;
        if (history->placements[i].heap_size > heap_before && was_enough) {
            growths++;
            if (i >= next_mark) {
                const uint64_t mark[] = {i, trace->origins[i].line, op.size, heap_before - taken};
                for (size_t field = 0; field < COUNT_OF(mark); field++)
                    pack(&marks, mark[field]);
                next_mark = i + history->count / MOST_GROWTHS;
            }
        }
        live += op.size - sizes[op.slot];
        taken += needed - waste_bytes_for(footprint, sizes[op.slot]);
        sizes[op.slot] = op.size;
        most_live = larger_of(most_live, live);
        if ((i + 1) % stride == 0 || i + 1 == history->count) {
            pack(&curve, most_live);
            pack(&curve, history->placements[i].heap_size);
            most_live = 0;
        }
    }
    text_printf(history->out, ", \"stride\": %u, \"growthCount\": %" PRIu64, stride, growths);
    add_packed(history, "curve", &curve);
    add_packed(history, "growths", &marks);
    free(sizes);
}

static void add_rows(const HeapHistory *history, const RowHistory *rows) {
    Text bytes = {0};
    for (size_t i = 0; i < rows->count; i++) {
        const ShownBlock *block = &rows->blocks[i];
        const uint64_t fields[] = {(uint64_t)(block->op + 1), block->offset, block->size,
                                   block->flags, block->next};
        for (size_t field = 0; field < COUNT_OF(fields); field++)
            pack(&bytes, fields[field]);
    }
    text_printf(history->out, ", \"firstBlock\": %" PRIu64 ", \"lastTagged\": %" PRId64,
                rows->first_offset, rows->last_op);
    add_packed(history, "tags", &bytes);
    text_add(history->out, ", \"breaks\": [");
    for (size_t i = 0; i < rows->breaks.count; i++) {
        text_add(history->out, i > 0 ? ", " : "");
        text_add_json(history->out, rows->breaks.items[i]);
    }
    text_add(history->out, "]");
}

static void add_losses(const TraceResult *result, const TraceTuning *tuning, Text *out) {
    Text reason = {0};
    if (tuning->has_losses)
        report_loss_reason(result, &tuning->losses, &reason);
    text_printf(
        out, ", \"lostPoints\": %.3f, \"reason\": ", tuning->space_points + tuning->speed_points);
    text_add_json(out, text_string(&reason));
    text_free(&reason);
}

void picture_add(const Entry *entry, size_t index, uint64_t align, size_t most_blocks, Text *out) {
    const TraceResult *result = &entry->result.traces[index];
    Cause cause = entry->diagnosis.causes[index];
    const Trace *trace = result->trace;
    const Fault *fault = &result->fault;
    bool failed = fault->kind != FAULT_NONE;
    HeapHistory history = {trace, result->placements, result->placement_count, result->heap_size,
                           out};
    for (uint32_t i = 0; i < history.count; i++)
        history.heap_size = larger_of(history.heap_size, history.placements[i].heap_size);
    uint32_t fault_op =
        (uint32_t)smaller_of(fault->at.op > 0 ? (uint64_t)fault->at.op : 0, trace->op_count - 1);

    text_printf(out, "{\"ops\": %u, \"peak\": %u, \"heap\": %" PRIu64, history.count,
                trace->peak_op, history.heap_size);
    if (failed) {
        uint64_t offset = fault->address - fault->heap_base;
        bool has_place = fault->kind != FAULT_REALLOC_DATA && offset < 2 * history.heap_size + 4096;
        text_printf(out,
                    ", \"fault\": {\"op\": %u, \"cause\": %u, \"offset\": %" PRIu64
                    ", \"size\": %" PRIu64 "}",
                    fault_op, cause.line != 0 ? cause.op : fault_op, has_place ? offset : 0,
                    has_place ? smaller_of(fault->size, history.heap_size) : 0);
    }
    if (!add_blocks(&history, failed ? fault_op : trace->peak_op, most_blocks))
        add_raster(&history);
    add_curves(&history, align);
    add_rows(&history, entry->tuning.rows ? &entry->tuning.rows[index] : &(RowHistory){0});
    add_losses(result, &entry->tuning.traces[index], out);
    text_add(out, "}");
}
