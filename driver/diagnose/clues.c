#include "clues.h"

#include <inttypes.h>
#include <string.h>

#include "driver/protocol/defuse.h"
#include "driver/run/explain.h"

static void add_location(const Frame *frame, Text *out) {
    if (frame->file != NULL)
        text_printf(out, "%s:%u", frame->file, frame->line);
    else
        text_add(out, "(no line)");
}

const Frame *clues_telling_frame(const Narrator *narrator, const Place *stack) {
    const Frame *innermost = NULL;
    for (size_t i = 0; i < STACK_DEPTH; i++) {
        const Frame *frame = locator_frame(narrator->locator, stack[i]);
        if (frame != NULL && !frame->is_helper)
            return frame;
        innermost = innermost ? innermost : frame;
    }
    return innermost;
}

const Frame *clues_outermost_frame(const Narrator *narrator, const Place *stack) {
    const Frame *frame = NULL;
    for (size_t i = STACK_DEPTH; frame == NULL && i > 0; i--)
        frame = locator_frame(narrator->locator, stack[i - 1]);
    return frame;
}

static bool same_line(const Frame *a, const Frame *b) {
    return a != NULL && b != NULL && a->line == b->line && strcmp(a->function, b->function) == 0;
}

void clues_blame(Narrator *narrator, const Frame *frame) {
    if (narrator->source == NULL && frame != NULL && frame->file != NULL)
        narrator->source = string_printf("%s:%u", frame->file, frame->line);
}

void clues_add_frame(const Narrator *narrator, const Frame *frame, bool with_code) {
    Text location = {0};
    add_location(frame, &location);
    text_printf(narrator->out, "    %-14s %s", frame->function, text_string(&location));
    if (with_code && *frame->code != '\0') {
        text_add(narrator->out, "    ");
        defuse_add(narrator->out, frame->code, strlen(frame->code));
    }
    text_add(narrator->out, "\n");
    text_free(&location);
}

void clues_add_callers(const Narrator *narrator, const Place *stack, size_t from,
                       const Frame *quoted) {
    for (size_t i = from; i < STACK_DEPTH; i++) {
        const Frame *frame = locator_frame(narrator->locator, stack[i]);
        if (frame != NULL)
            clues_add_frame(narrator, frame, frame == quoted);
    }
}

void clues_add_stack(Narrator *narrator, const Place *stack) {
    const Frame *telling = clues_telling_frame(narrator, stack);
    clues_blame(narrator, telling);
    clues_add_callers(narrator, stack, 0, telling);
}

/* Adds "coalesce mm.c:142". */
static void add_site(const Narrator *narrator, const Place *stack) {
    const Frame *frame = clues_telling_frame(narrator, stack);
    text_printf(narrator->out, "%s ", frame ? frame->function : "?");
    if (frame != NULL)
        add_location(frame, narrator->out);
}

const Frame *clues_last_touch(const Narrator *narrator, const Evidence *evidence,
                              const char *function) {
    for (size_t n = 0; n < CLUE_WORDS - CLUE_WRITES; n++) {
        size_t index = n < CLUE_READS - CLUE_WRITES ? CLUE_READS - 1 - n : CLUE_WRITES + n;
        const Place *stack = evidence->clues[index].access.stack;
        for (size_t i = 0; i < STACK_DEPTH; i++) {
            const Frame *frame = locator_frame(narrator->locator, stack[i]);
            if (frame != NULL && (function == NULL || strcmp(frame->function, function) == 0))
                return function ? frame : clues_telling_frame(narrator, stack);
        }
    }
    for (size_t i = 0; i < RECENT_PLACES; i++) { /* it touched nothing, so any line of it will do */
        const Frame *frame = locator_frame(narrator->locator, evidence->places[i]);
        if (frame != NULL && (function == NULL || strcmp(frame->function, function) == 0))
            return frame;
    }
    return NULL;
}

const Access *clues_last_write(const Evidence *evidence) {
    size_t kept = (size_t)smaller_of(evidence->store_count, CLUE_READS - CLUE_WRITES);
    return kept > 0 ? &evidence->clues[CLUE_WRITES + kept - 1].access : NULL;
}

void clues_add_value(const Narrator *narrator, const WatchedRun *run, uint64_t value) {
    if (run->fault.heap_base > UINT32_MAX ? value - run->fault.heap_base <= UINT32_MAX
                                          : value - run->fault.heap_base <= run->fault.heap_size)
        explain_address(&run->fault, value, narrator->out);
    else
        text_printf(narrator->out, "0x%" PRIx64, value);
}

static void add_history(const Narrator *narrator, const WatchedRun *run, const Clue *clue) {
    Text *out = narrator->out;
    const Access *writer = &clue->writer;
    if (clue->owner == OWNER_LIVE && clue->block.size != 0) {
        text_printf(out, "payload of block %u", narrator->trace->origins[clue->block.op].id);
    } else if (clue->owner == OWNER_LIVE || clue->owner == OWNER_RELEASED) {
        text_printf(out, "the program's data, in a %s block",
                    clue->owner == OWNER_LIVE ? "live" : "freed");
    } else if (clue->access.address - run->fault.heap_base >= run->fault.heap_size) {
        text_add(out, "past the break");
    } else if (writer->kind == ACCESS_NONE || clue->owner == OWNER_NOBODY) {
        text_add(out, run->fault.at.replay > 1 ? "not written in this replay" : "never written");
    } else {
        text_add(out, "written by ");
        add_site(narrator, writer->stack);
        text_add(out, writer->op == OP_INIT ? " in " : " at ");
        explain_moment(narrator->trace, writer->op, out);
    }
}

static void add_load(const Narrator *narrator, const WatchedRun *run, const Clue *clue) {
    add_site(narrator, clue->access.stack);
    text_add(narrator->out, " read ");
    clues_add_value(narrator, run, clue->access.value);
    text_add(narrator->out, " at ");
    explain_address(&run->fault, clue->access.address, narrator->out);
    text_add(narrator->out, ": ");
    add_history(narrator, run, clue);
    text_add(narrator->out, "\n");
}

void clues_add_last_reads(const Narrator *narrator, const WatchedRun *run, const char *heading) {
    const Clue *clues = run->evidence.clues;
    for (size_t i = CLUE_READS; i < CLUE_WORDS && clues[i].access.kind != ACCESS_NONE; i++) {
        text_printf(narrator->out, "%s    ", i == CLUE_READS ? heading : "");
        add_load(narrator, run, &clues[i]);
    }
}

void clues_add_access(const Narrator *narrator, const WatchedRun *run, const Access *access) {
    text_printf(narrator->out, "  %s %" PRIu64 " byte%s at ",
                access->kind == ACCESS_LOAD ? "read" : "wrote", access->size,
                access->size == 1 ? "" : "s");
    explain_address(&run->fault, access->address, narrator->out);
}

void clues_add_writes(Narrator *narrator, const WatchedRun *run) {
    const Clue *clues = run->evidence.clues;
    if (clues[CLUE_WRITES].access.kind == ACCESS_NONE) {
        text_add(narrator->out, "  the call wrote nothing to the heap\n");
        return;
    }
    bool all = run->evidence.store_count <= CLUE_READS - CLUE_WRITES;
    text_add(narrator->out, all ? "  the call wrote:" : "  the call's last writes:");
    const Frame *previous = NULL;
    for (const Clue *c = clues + CLUE_WRITES; c != clues + CLUE_READS && c->access.kind; c++) {
        const Frame *frame = clues_telling_frame(narrator, c->access.stack);
        if (!same_line(frame, previous)) {
            text_add(narrator->out, "\n    ");
            add_site(narrator, c->access.stack);
            const Frame *innermost = locator_frame(narrator->locator, c->access.stack[0]);
            if (innermost != NULL && innermost != frame)
                text_printf(narrator->out, ", through %s", innermost->function);
            text_add(narrator->out, ":");
        }
        previous = frame;
        text_printf(narrator->out, " %" PRIu64 " bytes at +0x%" PRIx64, c->access.size,
                    c->access.address - run->fault.heap_base);
        text_add(narrator->out, ";");
    }
    text_add(narrator->out, "\n");
}

void clues_add_heap(const Narrator *narrator, const WatchedRun *run) {
    const Evidence *evidence = &run->evidence;
    const Clue *end = evidence->clues + CLUE_COUNT;
    const Clue *word = evidence->clues + CLUE_WORDS;
    if (word->access.kind != ACCESS_NONE)
        text_add(narrator->out, "  the heap there, a word a line:\n");
    while (word != end && word->access.kind != ACCESS_NONE) {
        const Clue *next = word + 1;
        while (next != end && next->access.kind && word->owner != OWNER_ALLOCATOR &&
               next->owner == word->owner && next->block.address == word->block.address &&
               next->access.address != run->fault.heap_base + run->fault.heap_size)
            next++;
        bool has_spot = evidence->spot - word->access.address < 4 * (uint64_t)(next - word);
        text_printf(narrator->out, "  %s +0x%-6" PRIx64, has_spot ? ">" : " ",
                    word->access.address - run->fault.heap_base);
        if (word->owner == OWNER_ALLOCATOR)
            text_printf(narrator->out, " 0x%08" PRIx64 "  ", word->access.value);
        else
            text_printf(narrator->out, " %-12s", "...");
        add_history(narrator, run, word);
        text_add(narrator->out, "\n");
        word = next;
    }
}

void clues_add_origin(Narrator *narrator, const WatchedRun *run) {
    const Evidence *evidence = &run->evidence;
    const Access *step = &evidence->clues[CLUE_STEP].access;
    const Clue *origin = &evidence->clues[CLUE_ORIGIN];
    const Clue *suspect = &evidence->clues[CLUE_SUSPECT];
    /* A footer's address always follows from the header that the same line has just written. */
    bool is_own_doing = origin->owner == OWNER_ALLOCATOR && origin->writer.op == step->op &&
                        same_line(clues_telling_frame(narrator, origin->writer.stack),
                                  clues_telling_frame(narrator, step->stack));
    if (origin->access.kind != ACCESS_NONE && !is_own_doing) {
        text_add(narrator->out, "  that address follows from a value in the heap:\n    ");
        add_load(narrator, run, origin);
    }
    bool is_astray = evidence->finding == FINDING_FIT_FALSE || step->kind == ACCESS_LOAD ||
                     step->kind == ACCESS_STORE;
    for (size_t i = 0; is_astray && i < narrator->global_names->count; i++) {
        const GlobalWord *global = &evidence->globals[i];
        if (global->size == sizeof(uint64_t) && global->at_the_end > 4096 &&
            step->address - global->at_the_end + 16 <= 32) {
            text_printf(narrator->out, "  the global %s holds ", narrator->global_names->items[i]);
            clues_add_value(narrator, run, global->at_the_end);
            text_add(narrator->out, "\n");
        }
    }
    if (suspect->access.kind != ACCESS_NONE && suspect->access.address != origin->access.address) {
        text_add(narrator->out,
                 "  earlier in the call, it read memory that is not its own record:\n    ");
        add_load(narrator, run, suspect);
    }
}
