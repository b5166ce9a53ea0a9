/* Seeded property tests of the trace reader. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/trace/trace.h"
#include "unit.h"

enum { MOST_OPS = 300, IDS = 40 };
#define PATH "property.rep"

typedef struct {
    char letter;
    uint32_t id;
    uint64_t size;
    uint32_t line;
} Request;

static uint64_t state;
static Request requests[MOST_OPS];
static uint32_t request_count;
static uint64_t peak;

static uint32_t draw(uint32_t bound) {
    return (uint32_t)random_below(&state, bound);
}

static void invent_requests(void) {
    uint64_t sizes[IDS] = {0};
    uint64_t live = 0;
    uint32_t spread = draw(2) ? 1 : 1U << 26; /* ids far apart, too */
    request_count = 1 + draw(MOST_OPS);
    peak = 0;
    for (uint32_t i = 0; i < request_count; i++) {
        uint32_t id = draw(IDS);
        char letter = (sizes[id] != 0 ? "rff" : "raa")[draw(3)];
        uint64_t size = letter == 'f' ? 0 : 1 + draw(draw(2) ? 3 : 100000);
        requests[i] = (Request){letter, id * spread, size, 0};
        live += size - sizes[id];
        sizes[id] = size;
        peak = larger_of(peak, live);
    }
}

static void spell_requests(Text *out) {
    static const char *const endings[] = {"\n", "\r\n", "\r"};
    static const char *const gaps[] = {" ", "\t", "   ", "\xc2\xa0"};
    static const char *const tails[] = {"", " ", "\t# a 1 2", " // note"};
    const char *end = endings[draw(3)];
    uint32_t line = 0;
    if (draw(2)) {
        text_printf(out, "%u%s4000000000%s%u%s1%s", draw(2) * 20000, end, end, request_count, end,
                    end);
        line = 4;
    }
    uint64_t last_size = 0;
    for (Request *r = requests; r != requests + request_count; r++) {
        for (; draw(8) == 0; line++)
            text_printf(out, "%s%s", tails[draw(4)], end);
        text_printf(out, "%s", draw(4) ? "" : gaps[draw(4)]);
        text_printf(out, "%c", draw(4) ? r->letter : r->letter - 'a' + 'A');
        text_printf(out, "%s%u", gaps[draw(4)], r->id);
        if (r->letter == 'r' || (r->letter == 'a' && r->size != last_size))
            text_printf(out, "%s%" PRIu64, gaps[draw(4)], r->size);
        last_size = r->letter == 'f' ? last_size : r->size;
        text_add(out, tails[draw(4)]);
        text_add(out, r + 1 < requests + request_count || draw(2) ? end : "");
        r->line = ++line;
    }
}

static void save_encoded(const Text *text) {
    Text bytes = {0};
    uint32_t encoding = draw(4);
    bool marked = draw(2);
    if (marked)
        text_add(&bytes, encoding < 2 ? "\xef\xbb\xbf" : encoding == 2 ? "\xff\xfe" : "\xfe\xff");
    for (const char *c = text->bytes; *c; c++) {
        c += encoding >= 2 && *c == '\xc2';
        char unit[3] = {0, *c, 0};
        text_add_bytes(&bytes, encoding == 3 ? unit : unit + 1, encoding < 2 ? 1 : 2);
    }
    file_must_write(PATH, &bytes);
    text_free(&bytes);
}

static bool reads_as_invented(Trace *trace, bool same_places) {
    Text error = {0};
    bool same = trace_read(trace, PATH, MAX_LIVE_BYTES, &error) &&
                trace->op_count == request_count && trace->peak_bytes == peak &&
                trace->slot_count <= IDS + 1;
    for (uint32_t i = 0; same && i < request_count; i++) {
        same = trace_letter(&trace->ops[i]) == requests[i].letter &&
               trace->ops[i].size == requests[i].size &&
               (!same_places || (trace->origins[i].id == requests[i].id &&
                                 trace->origins[i].line == requests[i].line));
    }
    text_free(&error);
    return same;
}

static void any_spelling_gives_the_same_requests(void) {
    for (uint64_t seed = 0; seed < 400 && unit_problems == 0; seed++) {
        Text text = {0};
        Trace trace;
        state = seed;
        invent_requests();
        spell_requests(&text);
        save_encoded(&text);
        EXPECT(reads_as_invented(&trace, true));
        text_free(&text);

        trace_format(&trace, &text);
        file_must_write(PATH, &text);
        trace_free(&trace);
        EXPECT(reads_as_invented(&trace, false));
        trace_free(&trace);
        text_free(&text);
    }
}

static bool is_consistent(const Trace *trace) {
    bool *live = must_alloc(trace->slot_count, sizeof *live);
    bool consistent = trace->peak_bytes <= 1 << 24;
    for (const Op *op = trace->ops; consistent && op != trace->ops + trace->op_count; op++) {
        bool needs_block = op->kind == OP_REALLOC || (op->kind == OP_FREE && op->slot != 0);
        consistent = op->slot < trace->slot_count && (!needs_block || live[op->slot]);
        if (consistent)
            live[op->slot] = op->kind != OP_FREE;
    }
    free(live);
    return consistent;
}

static void damage_gives_a_sound_trace_or_a_located_error(void) {
    int refused = 0;
    for (uint64_t seed = 0; seed < 1500 && unit_problems == 0; seed++) {
        Text text = {0};
        Text error = {0};
        Trace trace;
        state = seed;
        invent_requests();
        spell_requests(&text);
        for (uint32_t hits = 1 + draw(3); hits > 0; hits--) {
            char *byte = &text.bytes[draw((uint32_t)text.length)];
            *byte = (char)(draw(2) ? draw(256) : '0' + draw(10));
        }
        text.length -= draw(4) == 0 ? draw((uint32_t)text.length) : 0;
        file_must_write(PATH, &text);
        if (trace_read(&trace, PATH, 1 << 24, &error)) {
            EXPECT(is_consistent(&trace));
        } else {
            refused++;
            EXPECT(string_starts(error.bytes, PATH ":") &&
                   strtol(error.bytes + sizeof PATH, NULL, 10) > 0);
        }
        trace_free(&trace);
        text_free(&text);
        text_free(&error);
    }
    EXPECT(refused > 500 && refused < 1450);
}

int main(void) {
    RUN(any_spelling_gives_the_same_requests);
    RUN(damage_gives_a_sound_trace_or_a_located_error);
    return 0;
}
