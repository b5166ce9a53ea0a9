/* Seeded traces. Only integers are used, and never two draws in one expression, so a seed gives
 * the same bytes with every compiler on every platform. */
#include <stdlib.h>
#include <string.h>

#include "driver/base/arguments.h"
#include "driver/base/files.h"
#include "mmtrace.h"

typedef struct {
    uint32_t id;
    uint64_t size; /* 0 while the place is empty */
} Held;

typedef struct {
    TraceBuilder builder;
    uint64_t random;
    uint64_t ops;
    uint32_t live;
    uint64_t min_size;
    uint64_t max_size;
    Held *held; /* 2 * live places */
    uint32_t next_id;
    uint64_t held_count;
} Generator;

/* Counts the frees that will end the trace. */
static bool has_room(const Generator *g) {
    return g->builder.trace->op_count + g->held_count < g->ops;
}

static uint32_t draw(Generator *g, uint64_t bound) {
    return (uint32_t)random_below(&g->random, bound);
}

/* Each doubling is as likely as the next, so small sizes are common, as in real programs. */
static uint64_t draw_size_in(Generator *g, uint64_t low, uint64_t high) {
    unsigned doublings = 1;
    while (low << doublings <= high / 2)
        doublings++;
    unsigned chosen = draw(g, doublings);
    uint64_t from = low << chosen;
    uint64_t to = chosen + 1 == doublings ? high : 2 * from - 1;
    return from + random_below(&g->random, to - from + 1);
}

static uint64_t draw_size(Generator *g) {
    return draw_size_in(g, g->min_size, g->max_size);
}

static void release(Generator *g, uint32_t place) {
    if (g->held[place].size == 0)
        return;
    mmtrace_emit(&g->builder, 'f', g->held[place].id, 0);
    g->held[place].size = 0;
    g->held_count--;
}

/* Frees whatever is in the place first. */
static void allocate(Generator *g, uint32_t place, uint64_t size) {
    if (!has_room(g))
        return;
    release(g, place);
    g->held[place] = (Held){g->next_id++, size};
    g->held_count++;
    mmtrace_emit(&g->builder, 'a', g->held[place].id, size);
}

static void resize(Generator *g, uint32_t place, uint64_t size) {
    g->held[place].size = size;
    mmtrace_emit(&g->builder, 'r', g->held[place].id, size);
}

static void release_all(Generator *g) {
    for (uint32_t place = 0; place < 2 * g->live; place++)
        release(g, place);
}

static void random_pattern(Generator *g) {
    for (uint32_t place = 0; place < g->live; place++)
        allocate(g, place, draw_size(g));
    while (has_room(g)) {
        uint32_t place = draw(g, 2 * (uint64_t)g->live);
        if (g->held[place].size != 0)
            release(g, place);
        else
            allocate(g, place, draw_size(g));
    }
}

static void coalescing_pattern(Generator *g) {
    uint64_t total = 0;
    for (uint32_t place = 0; place < g->live; place++) {
        allocate(g, place, draw_size(g));
        total += g->held[place].size;
    }
    for (uint32_t i = 0; i < g->live; i++) /* in no order, to meet all four cases */
        release(g, draw(g, g->live));
    release_all(g);
    allocate(g, 0, total);
    release(g, 0);
}

static void alternating_pattern(Generator *g) {
    uint64_t small = g->min_size + draw(g, g->min_size);
    uint64_t large = g->max_size - draw(g, g->max_size / 4 + 1);
    for (uint32_t place = 0; place < g->live; place++)
        allocate(g, place, place % 2 ? large : small);
    for (uint32_t place = 1; place < g->live; place += 2)
        release(g, place);
    for (uint32_t place = 1; place < g->live; place += 2)
        allocate(g, place, large + small);
    release_all(g);
}

static void realloc_step(Generator *g, bool may_shrink) {
    uint32_t place = draw(g, g->live);
    uint64_t size = g->held[place].size;
    uint64_t change = 1 + random_below(&g->random, size / 2 + 16);
    bool shrinks = may_shrink && draw(g, 5) < 2;
    if (size == 0 || size + change > g->max_size)
        allocate(g, place, draw_size_in(g, g->min_size, larger_of(g->min_size, g->max_size / 16)));
    else
        resize(g, place, shrinks ? size - smaller_of(change, size - 1) : size + change);
}

static void grow_pattern(Generator *g) {
    realloc_step(g, false);
}

static void resize_pattern(Generator *g) {
    realloc_step(g, true);
}

static void phases_pattern(Generator *g) {
    uint64_t typical = draw_size(g);
    for (uint32_t place = 0; place < g->live; place++) {
        if (g->held[place].size == 0)
            allocate(g, place, typical - random_below(&g->random, typical / 4 + 1));
    }
    for (uint32_t place = 0; place < g->live; place++) {
        if (draw(g, 16) != 0)
            release(g, place);
    }
}

static void near_fit_pattern(Generator *g) {
    uint64_t hole = g->max_size - g->max_size / 8;
    for (uint32_t place = 0; place < g->live; place++)
        allocate(g, place, hole - draw(g, hole / 32 + 1));
    for (uint32_t place = 1; place < g->live; place += 2)
        release(g, place);
    while (has_room(g)) {
        uint32_t place = g->live + draw(g, g->live / 2 + 1);
        allocate(g, place, hole + 32 + draw(g, hole / 32 + 1));
    }
}

static void survivors_pattern(Generator *g) {
    uint64_t size = draw_size(g);
    for (uint32_t place = 0; place < g->live; place++)
        allocate(g, place, size);
    for (uint32_t place = 0; place < g->live; place += 64) {
        uint32_t shelter = g->live + draw(g, g->live);
        release(g, shelter);
        g->held[shelter] = g->held[place];
        g->held[place].size = 0;
    }
    for (uint32_t place = 0; place < g->live; place++)
        release(g, place);
}

typedef struct {
    const char *name;
    void (*round)(Generator *g); /* repeated until there are enough ops */
    uint64_t min_size;
    uint64_t max_size;
} Pattern;

static const Pattern patterns[] = {
    {"random", random_pattern, 1, 4096},           {"coalescing", coalescing_pattern, 256, 4096},
    {"alternating", alternating_pattern, 24, 500}, {"grow", grow_pattern, 8, 8192},
    {"resize", resize_pattern, 8, 8192},           {"phases", phases_pattern, 8, 1024},
    {"near-fit", near_fit_pattern, 1, 1200},       {"survivors", survivors_pattern, 8, 128},
};

static const Pattern *pattern_named(const char *name) {
    Text names = {0};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        if (name != NULL && strcmp(patterns[i].name, name) == 0) {
            text_free(&names);
            return &patterns[i];
        }
        text_printf(&names, " %s", patterns[i].name);
    }
    give_up("gen needs one of these patterns:%s", text_string(&names));
}

int mmtrace_gen(int argc, char **argv) {
    Generator g = {.random = 1, .ops = 10000, .live = 500};
    const char *name = NULL;
    const char *output = NULL;
    const char *value = NULL;
    Weight weight = WEIGHT_BOTH;
    for (Arguments args = {argv, argv + argc}; args.next != args.end;) {
        if (arguments_value(&args, "--seed", &value))
            g.random = option_count("--seed", value, 0, UINT64_MAX);
        else if (arguments_value(&args, "--ops", &value))
            g.ops = option_count("--ops", value, 2, MAX_TRACE_OPS - 2);
        else if (arguments_value(&args, "--live", &value))
            g.live = (uint32_t)option_count("--live", value, 2, MAX_TRACE_OPS / 2);
        else if (arguments_value(&args, "--min-size", &value))
            g.min_size = option_count("--min-size", value, 1, INT32_MAX);
        else if (arguments_value(&args, "--max-size", &value))
            g.max_size = option_count("--max-size", value, 1, INT32_MAX);
        else if (arguments_value(&args, "--weight", &value))
            weight = (Weight)option_count("--weight", value, 0, WEIGHT_SPEED);
        else if (!arguments_value(&args, "-o", &output))
            name = arguments_operand(&args, name);
    }
    const Pattern *pattern = pattern_named(name);
    g.max_size = g.max_size ? g.max_size : larger_of(pattern->max_size, g.min_size);
    g.min_size = g.min_size ? g.min_size : smaller_of(pattern->min_size, g.max_size);
    if (g.min_size > g.max_size)
        give_up("--min-size is larger than --max-size");
    if (output != NULL)
        file_must_be_writable(output);

    Trace trace;
    g.held = must_alloc(2 * (size_t)g.live, sizeof *g.held);
    trace_begin(&g.builder, &trace, pattern->name, MAX_LIVE_BYTES);
    while (has_room(&g))
        pattern->round(&g);
    release_all(&g);
    trace_end(&g.builder);
    trace.weight = weight;
    mmtrace_write(&trace, output);
    trace_free(&trace);
    free(g.held);
    return EXIT_SUCCESS;
}
