#include "variant.h"

#include <stdlib.h>

#define WHOLE 1024 /* scales are in these parts */

/* One scale for the whole trace keeps which size is larger than which, and so its shape. Sizes
 * that were whole words stay so, or every allocator would lose the padding alike. */
static uint64_t scaled(uint64_t size, uint64_t scale) {
    uint64_t unit = size % 8 == 0 ? 8 : 1;
    uint64_t units = size / unit;
    uint64_t result = units / WHOLE * scale + (units % WHOLE * scale + WHOLE / 2) / WHOLE;
    return size == 0 ? 0 : larger_of(result, 1) * unit;
}

/* A size moves only by whole steps, so every allocator pads it as before. Tiny sizes stay, since a
 * step would make them other work. All larger ones move. */
static uint64_t shifted(uint64_t size, uint64_t scale) {
    enum { STEP = 16, SMALLEST_MOVED = 96 };
    if (size < SMALLEST_MOVED)
        return size;
    uint64_t steps = size / STEP;
    uint64_t change = scale > WHOLE ? scale - WHOLE : WHOLE - scale;
    uint64_t moved = larger_of(steps / WHOLE * change + steps % WHOLE * change / WHOLE, 1);
    return scale > WHOLE ? size + moved * STEP : larger_of(size - moved * STEP, 1);
}

/* Two frees can change places freely. Two allocations change places in the heap too, which soon
 * blurs a pattern. And a large block that comes before a free, not after it, moves the peak. */
static bool swaps(const Trace *trace, uint32_t first, const uint64_t *live_sizes,
                  uint64_t *random) {
    if (first + 1 == trace->op_count || trace->origins[first].id == trace->origins[first + 1].id)
        return false;
    Op a = trace->ops[first];
    Op b = trace->ops[first + 1];
    int frees = (a.kind == OP_FREE) + (b.kind == OP_FREE);
    uint64_t largest =
        larger_of(larger_of(a.size, b.size), larger_of(live_sizes[a.slot], live_sizes[b.slot]));
    if (frees < 2 && largest > trace->peak_bytes / 256)
        return false;
    return random_below(random, frees == 0 ? 64 : 4) == 0;
}

static bool build_variant(const Trace *original, VariantKind kind, uint64_t random, uint64_t scale,
                          uint64_t limit, Trace *variant) {
    TraceBuilder builder;
    Text why = {0};
    uint64_t *live_sizes = must_alloc(original->slot_count, sizeof *live_sizes);
    bool fits = true;
    trace_begin(&builder, variant, original->path, limit);
    for (uint32_t next = 0; fits && next < original->op_count;) {
        uint32_t count = 1U + swaps(original, next, live_sizes, &random);
        for (uint32_t i = next + count; fits && i-- > next;) {
            const Op *op = &original->ops[i];
            uint64_t size = (kind == VARIANT_SCALED ? scaled : shifted)(op->size, scale);
            if (variant->op_count == 0 && size == op->size && size != 0)
                size += 1 + random % 7; /* too small to scale, yet it would name the trace */
            fits = trace_add(&builder, trace_letter(op), original->origins[i], size, &why);
        }
        for (; count > 0; count--, next++)
            live_sizes[original->ops[next].slot] = original->ops[next].size;
    }
    free(live_sizes);
    trace_end(&builder);
    text_free(&why);
    variant->weight = original->weight;
    variant->header_times = original->header_times;
    return fits;
}

Trace variant_of(const Trace *original, VariantKind kind, uint64_t seed, uint64_t heap_limit) {
    uint64_t random = scramble(seed) + scramble(original->op_count) + original->peak_bytes;
    uint64_t change = kind == VARIANT_SCALED ? WHOLE / 12 + random_below(&random, WHOLE / 5)
                                             : WHOLE / 64 + random_below(&random, WHOLE / 32);
    /* A trace that already fills much of the heap only gets smaller. */
    bool grows = random_below(&random, 2) == 0 && original->peak_bytes < heap_limit / 8;
    Trace variant;
    file_in_hand = original->path;
    for (uint64_t scale = grows ? WHOLE + change : WHOLE - change;; scale /= 2) {
        if (build_variant(original, kind, random, scale, heap_limit, &variant)) {
            file_in_hand = NULL;
            return variant;
        }
        trace_free(&variant);
        if (scale == 0)
            give_up("no variant of %s fits the heap; raise --max-heap", original->path);
    }
}
