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
} Film;

static void pack(Text *bytes, uint64_t number) {
    do {
        unsigned char byte = (unsigned char)((number & 127) | (number > 127 ? 128 : 0));
        text_add_bytes(bytes, &byte, 1);
        number >>= 7;
    } while (number != 0);
}

/* Adds the field, and frees the bytes. */
static void add_packed(const Film *film, const char *key, Text *bytes) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    text_printf(film->out, ", \"%s\": \"", key);
    uint32_t bits = 0;
    int held = 0;
    for (size_t i = 0; i < bytes->length; i++) {
        bits = bits << 8 | (unsigned char)bytes->bytes[i];
        for (held += 8; held >= 6; held -= 6)
            text_add_bytes(film->out, &digits[bits >> (held - 6) & 63], 1);
    }
    if (held > 0)
        text_add_bytes(film->out, &digits[bits << (6 - held) & 63], 1);
    text_add(film->out, "\"");
    text_free(bytes);
}

static Life *list_lives(const Film *film, uint32_t focus, size_t most, size_t *count) {
    Life *lives = must_alloc(film->count, sizeof *lives);
    uint32_t *in_slot = must_alloc(film->trace->slot_count, sizeof *in_slot); /* 1 + index */
    *count = 0;
    for (uint32_t i = 0; i < film->count; i++) {
        const Op *op = &film->trace->ops[i];
        if (in_slot[op->slot] != 0)
            lives[in_slot[op->slot] - 1].to = i;
        if (op->size != 0)
            lives[(*count)++] = (Life){i, film->trace->op_count, 0};
        in_slot[op->slot] = op->size != 0 ? (uint32_t)*count : 0;
    }
    free(in_slot);
    /* Those that come or go near the focus matter most; after them, those that cover most. */
    for (Life *life = lives; life != lives + *count; life++) {
        bool is_near =
            labs((long)life->from - (long)focus) < (long)most / 8 ||
            (life->to < film->count && labs((long)life->to - (long)focus) < (long)most / 8);
        life->importance =
            is_near ? INFINITY
                    : (float)(life->to - life->from) * (float)film->trace->ops[life->from].size;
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
static bool add_blocks(const Film *film, uint32_t focus, size_t most) {
    const Trace *trace = film->trace;
    size_t total = 0;
    Life *lives = list_lives(film, focus, most, &total);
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
        bool ends = life->to < film->count;
        pack(&bytes,
             2 * (uint64_t)(life->from - last_from) + (trace->ops[life->from].kind != OP_MALLOC));
        pack(&bytes, origin.line - last_line);
        pack(&bytes, ends ? life->to - life->from : 0);
        pack(&bytes,
             ends ? trace->origins[life->to].line - origin.line - (life->to - life->from) : 0);
        pack(&bytes, film->placements[life->from].offset);
        pack(&bytes, trace->ops[life->from].size);
        pack(&bytes, origin.id);
        last_from = life->from;
        last_line = origin.line;
    }
    text_printf(film->out, ", \"blockCount\": %zu", total);
    add_packed(film, "blocks", &bytes);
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
static void add_raster(const Film *film) {
    const Trace *trace = film->trace;
    uint32_t *placed_by = must_alloc(trace->slot_count, sizeof *placed_by); /* 1 + op */
    uint64_t row_bytes = film->heap_size / RASTER_ROWS + 1;
    int64_t rows[RASTER_ROWS] = {0};
    Text bytes = {0};
    for (uint32_t i = 0, column = 0; i < film->count; i++) {
        uint32_t old = placed_by[trace->ops[i].slot];
        if (old != 0)
            cover_rows(rows, row_bytes, film->placements[old - 1].offset, trace->ops[old - 1].size,
                       -1);
        placed_by[trace->ops[i].slot] = trace->ops[i].size != 0 ? i + 1 : 0;
        cover_rows(rows, row_bytes, film->placements[i].offset, trace->ops[i].size, 1);
        for (; column < (uint64_t)(i + 1) * RASTER_COLUMNS / film->count; column++) {
            for (size_t row = 0; row < RASTER_ROWS; row++)
                pack(&bytes, smaller_of((uint64_t)rows[row] * 127 / row_bytes, 127));
        }
    }
    text_printf(film->out, ", \"rasterRows\": %d, \"rowBytes\": %" PRIu64, RASTER_ROWS, row_bytes);
    add_packed(film, "raster", &bytes);
    free(placed_by);
}

static void add_curves(const Film *film, uint64_t align) {
    const Trace *trace = film->trace;
    Footprint footprint = waste_footprint(trace, film->placements, film->count, align);
    footprint.extra = larger_of(footprint.extra, 4); /* in doubt, count less as free */
    uint64_t *sizes = must_alloc(trace->slot_count, sizeof *sizes);
    uint32_t stride = film->count / CURVE_POINTS + 1;
    uint64_t live = 0;
    uint64_t taken = 0;
    uint64_t most_live = 0;
    uint64_t growths = 0;
    uint32_t next_mark = 0;
    Text curve = {0};
    Text marks = {0};
    for (uint32_t i = 0; i < film->count; i++) {
        Op op = trace->ops[i];
        uint64_t heap_before = film->placements[i > 0 ? i - 1 : 0].heap_size;
        uint64_t needed = waste_bytes_for(footprint, op.size);
        /* A heap's ends take a little, whatever its layout. */
        bool was_enough = heap_before >= taken + needed + 16;
        if (film->placements[i].heap_size > heap_before && was_enough) {
            growths++;
            if (i >= next_mark) {
                const uint64_t mark[] = {i, trace->origins[i].line, op.size, heap_before - taken};
                for (size_t field = 0; field < COUNT_OF(mark); field++)
                    pack(&marks, mark[field]);
                next_mark = i + film->count / MOST_GROWTHS;
            }
        }
        live += op.size - sizes[op.slot];
        taken += needed - waste_bytes_for(footprint, sizes[op.slot]);
        sizes[op.slot] = op.size;
        most_live = larger_of(most_live, live);
        if ((i + 1) % stride == 0 || i + 1 == film->count) {
            pack(&curve, most_live);
            pack(&curve, film->placements[i].heap_size);
            most_live = 0;
        }
    }
    text_printf(film->out, ", \"stride\": %u, \"growthCount\": %" PRIu64, stride, growths);
    add_packed(film, "curve", &curve);
    add_packed(film, "growths", &marks);
    free(sizes);
}

static void add_tags(const Film *film, const TraceResult *result) {
    Text bytes = {0};
    for (const TagRecord *tag = result->tags; tag != result->tags + result->tag_count; tag++) {
        pack(&bytes, (uint32_t)tag->op + 1);
        pack(&bytes, tag->bp);
        pack(&bytes, tag->header);
        pack(&bytes, tag->footer ^ tag->header);
    }
    text_printf(film->out, ", \"lastTagged\": %" PRId64, result->last_tagged_op);
    add_packed(film, "tags", &bytes);
}

void picture_add(const Trace *trace, const TraceResult *result, uint64_t align, size_t most_blocks,
                 Text *out) {
    const Fault *fault = &result->fault;
    bool failed = fault->kind != FAULT_NONE;
    Film film = {trace, result->placements, result->placement_count, result->heap_size, out};
    for (uint32_t i = 0; i < film.count; i++)
        film.heap_size = larger_of(film.heap_size, film.placements[i].heap_size);
    uint32_t fault_op =
        (uint32_t)smaller_of(fault->at.op > 0 ? (uint64_t)fault->at.op : 0, trace->op_count - 1);

    text_printf(out, "{\"ops\": %u, \"peak\": %u, \"heap\": %" PRIu64, film.count, trace->peak_op,
                film.heap_size);
    if (failed) {
        uint64_t offset = fault->address - fault->heap_base;
        bool has_place = fault->kind != FAULT_REALLOC_DATA && offset < 2 * film.heap_size + 4096;
        text_printf(out,
                    ", \"fault\": {\"op\": %u, \"cause\": %u, \"offset\": %" PRIu64
                    ", \"size\": %" PRIu64 "}",
                    fault_op, result->failure.cause_line != 0 ? result->failure.cause_op : fault_op,
                    has_place ? offset : 0,
                    has_place ? smaller_of(fault->size, film.heap_size) : 0);
    }
    if (!add_blocks(&film, failed ? fault_op : trace->peak_op, most_blocks))
        add_raster(&film);
    add_curves(&film, align);
    add_tags(&film, result);
    text_add(out, "}");
}
