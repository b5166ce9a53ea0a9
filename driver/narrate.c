#include "narrate.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "explain.h"

static void add_location(const Frame *frame, Text *out) {
    if (frame->file != NULL)
        text_printf(out, "%s:%u", frame->file, frame->line);
    else
        text_add(out, "(no line)");
}

/* The innermost frame that is more than an accessor. */
static const Frame *telling_frame(const Narrator *narrator, const Place *stack) {
    const Frame *innermost = NULL;
    for (size_t i = 0; i < STACK_DEPTH; i++) {
        const Frame *frame = locator_frame(narrator->locator, stack[i]);
        if (frame != NULL && !frame->is_helper)
            return frame;
        innermost = innermost ? innermost : frame;
    }
    return innermost;
}

static bool same_line(const Frame *a, const Frame *b) {
    return a != NULL && b != NULL && a->line == b->line && strcmp(a->function, b->function) == 0;
}

static void blame(Narrator *narrator, const Frame *frame) {
    if (narrator->source == NULL && frame != NULL && frame->file != NULL)
        narrator->source = string_printf("%s:%u", frame->file, frame->line);
}

static void add_frame(const Narrator *narrator, const Frame *frame, bool with_code) {
    Text location = {0};
    add_location(frame, &location);
    text_printf(narrator->out, "    %-14s %s", frame->function, text_string(&location));
    if (with_code && *frame->code != '\0') {
        text_add(narrator->out, "    ");
        relay_add_defused(narrator->out, frame->code, strlen(frame->code));
    }
    text_add(narrator->out, "\n");
    text_free(&location);
}

static void add_stack(Narrator *narrator, const Place *stack, size_t from) {
    const Frame *telling = from == 0 ? telling_frame(narrator, stack) : NULL;
    blame(narrator, telling);
    for (size_t i = from; i < STACK_DEPTH; i++) {
        const Frame *frame = locator_frame(narrator->locator, stack[i]);
        if (frame != NULL)
            add_frame(narrator, frame, frame == telling);
    }
}

/* Adds "coalesce mm.c:142". */
static void add_site(const Narrator *narrator, const Place *stack) {
    const Frame *frame = telling_frame(narrator, stack);
    text_printf(narrator->out, "%s ", frame ? frame->function : "?");
    if (frame != NULL)
        add_location(frame, narrator->out);
}

/* Where the call last wrote to the heap, or else last read it; within `function`, if given. */
static const Frame *last_touch(const Narrator *narrator, const Evidence *evidence,
                               const char *function) {
    for (size_t n = 0; n < CLUE_WORDS - CLUE_WRITES; n++) {
        size_t index = n < CLUE_READS - CLUE_WRITES ? CLUE_READS - 1 - n : CLUE_WRITES + n;
        const Place *stack = evidence->clues[index].access.stack;
        for (size_t i = 0; i < STACK_DEPTH; i++) {
            const Frame *frame = locator_frame(narrator->locator, stack[i]);
            if (frame != NULL && (function == NULL || strcmp(frame->function, function) == 0))
                return function ? frame : telling_frame(narrator, stack);
        }
    }
    for (size_t i = 0; i < RECENT_PLACES; i++) { /* it touched nothing, so any line of it will do */
        const Frame *frame = locator_frame(narrator->locator, evidence->places[i]);
        if (frame != NULL && (function == NULL || strcmp(frame->function, function) == 0))
            return frame;
    }
    return NULL;
}

static void add_value(const Narrator *narrator, const Sighting *sighting, uint64_t value) {
    if (sighting->fault.heap_base > UINT32_MAX
            ? value - sighting->fault.heap_base <= UINT32_MAX
            : value - sighting->fault.heap_base <= sighting->fault.heap_size)
        explain_address(&sighting->fault, value, narrator->out);
    else
        text_printf(narrator->out, "0x%" PRIx64, value);
}

static void add_history(const Narrator *narrator, const Sighting *sighting, const Clue *clue) {
    Text *out = narrator->out;
    const Access *writer = &clue->writer;
    if (clue->owner == OWNER_LIVE && clue->block.size != 0) {
        text_printf(out, "payload of block %u", narrator->trace->origins[clue->block.op].id);
    } else if (clue->owner == OWNER_LIVE || clue->owner == OWNER_RELEASED) {
        text_printf(out, "the program's data, in a %s block",
                    clue->owner == OWNER_LIVE ? "live" : "freed");
    } else if (clue->access.address - sighting->fault.heap_base >= sighting->fault.heap_size) {
        text_add(out, "past the break");
    } else if (writer->kind == ACCESS_NONE || clue->owner == OWNER_NOBODY) {
        text_add(out,
                 sighting->fault.at.replay > 1 ? "not written in this replay" : "never written");
    } else {
        text_add(out, "written by ");
        add_site(narrator, writer->stack);
        text_add(out, writer->op == OP_INIT ? " in " : " at ");
        explain_moment(narrator->trace, writer->op, out);
    }
}

static void add_load(const Narrator *narrator, const Sighting *sighting, const Clue *clue) {
    add_site(narrator, clue->access.stack);
    text_add(narrator->out, " read ");
    add_value(narrator, sighting, clue->access.value);
    text_add(narrator->out, " at ");
    explain_address(&sighting->fault, clue->access.address, narrator->out);
    text_add(narrator->out, ": ");
    add_history(narrator, sighting, clue);
    text_add(narrator->out, "\n");
}

static void add_last_reads(const Narrator *narrator, const Sighting *sighting,
                           const char *heading) {
    const Clue *clues = sighting->evidence.clues;
    for (size_t i = CLUE_READS; i < CLUE_WORDS && clues[i].access.kind != ACCESS_NONE; i++) {
        text_printf(narrator->out, "%s    ", i == CLUE_READS ? heading : "");
        add_load(narrator, sighting, &clues[i]);
    }
}

static void add_access(const Narrator *narrator, const Sighting *sighting, const Access *access) {
    text_printf(narrator->out, "  %s %" PRIu64 " byte%s at ",
                access->kind == ACCESS_LOAD ? "read" : "wrote", access->size,
                access->size == 1 ? "" : "s");
    explain_address(&sighting->fault, access->address, narrator->out);
}

/* One line for each run of stores from one place. */
static void add_writes(Narrator *narrator, const Sighting *sighting) {
    const Clue *clues = sighting->evidence.clues;
    if (clues[CLUE_WRITES].access.kind == ACCESS_NONE) {
        text_add(narrator->out, "  the call wrote nothing to the heap\n");
        return;
    }
    bool all = sighting->evidence.store_count <= CLUE_READS - CLUE_WRITES;
    text_add(narrator->out, all ? "  the call wrote:" : "  the call's last writes:");
    const Frame *previous = NULL;
    for (const Clue *c = clues + CLUE_WRITES; c != clues + CLUE_READS && c->access.kind; c++) {
        const Frame *frame = telling_frame(narrator, c->access.stack);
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
                    c->access.address - sighting->fault.heap_base);
        text_add(narrator->out, ";");
    }
    text_add(narrator->out, "\n");
}

static void add_heap(const Narrator *narrator, const Sighting *sighting) {
    const Evidence *evidence = &sighting->evidence;
    const Clue *end = evidence->clues + CLUE_COUNT;
    const Clue *word = evidence->clues + CLUE_WORDS;
    if (word->access.kind != ACCESS_NONE)
        text_add(narrator->out, "  the heap there, a word a line:\n");
    while (word != end && word->access.kind != ACCESS_NONE) {
        const Clue *next = word + 1;
        while (next != end && next->access.kind && word->owner != OWNER_ALLOCATOR &&
               next->owner == word->owner && next->block.address == word->block.address &&
               next->access.address != sighting->fault.heap_base + sighting->fault.heap_size)
            next++;
        bool has_spot = evidence->spot - word->access.address < 4 * (uint64_t)(next - word);
        text_printf(narrator->out, "  %s +0x%-6" PRIx64, has_spot ? ">" : " ",
                    word->access.address - sighting->fault.heap_base);
        if (word->owner == OWNER_ALLOCATOR)
            text_printf(narrator->out, " 0x%08" PRIx64 "  ", word->access.value);
        else
            text_printf(narrator->out, " %-12s", "...");
        add_history(narrator, sighting, word);
        text_add(narrator->out, "\n");
        word = next;
    }
}

static void add_origin(Narrator *narrator, const Sighting *sighting) {
    const Evidence *evidence = &sighting->evidence;
    const Access *step = &evidence->clues[CLUE_STEP].access;
    const Clue *origin = &evidence->clues[CLUE_ORIGIN];
    const Clue *suspect = &evidence->clues[CLUE_SUSPECT];
    /* A footer's address always follows from the header that the same line has just written. */
    bool is_own_doing = origin->owner == OWNER_ALLOCATOR && origin->writer.op == step->op &&
                        same_line(telling_frame(narrator, origin->writer.stack),
                                  telling_frame(narrator, step->stack));
    if (origin->access.kind != ACCESS_NONE && !is_own_doing) {
        text_add(narrator->out, "  that address follows from a value in the heap:\n    ");
        add_load(narrator, sighting, origin);
    }
    bool is_astray = evidence->finding == FINDING_FIT_FALSE || step->kind == ACCESS_LOAD ||
                     step->kind == ACCESS_STORE;
    for (size_t i = 0; is_astray && i < narrator->global_names->count; i++) {
        const GlobalWord *global = &evidence->globals[i];
        if (global->size == sizeof(uint64_t) && global->at_the_end > 4096 &&
            step->address - global->at_the_end + 16 <= 32) {
            text_printf(narrator->out, "  the global %s holds ", narrator->global_names->items[i]);
            add_value(narrator, sighting, global->at_the_end);
            text_add(narrator->out, "\n");
        }
    }
    if (suspect->access.kind != ACCESS_NONE && suspect->access.address != origin->access.address) {
        text_add(narrator->out,
                 "  earlier in the call, it read memory that is not its own record:\n    ");
        add_load(narrator, sighting, suspect);
    }
}

static void tell_policy(Narrator *narrator, const Sighting *sighting) {
    static const char *const verdicts[][2] = {
        [FINDING_FIT_USED] = {"returned", ", a block that is in use"},
        [FINDING_FIT_SMALL] = {"returned", ", a block that is too small"},
        [FINDING_FIT_FALSE] = {"returned", ", where no free block starts"},
        [FINDING_FIT_MISSED] = {"returned NULL, though the free block at", " fits"},
        [FINDING_PLACE_FREE] = {"left", " marked free"},
        [FINDING_PLACE_SMALL] = {"left", " too small"},
        [FINDING_PLACE_TAGS] = {"left bad tags on the block at", ""},
    };
    const Evidence *evidence = &sighting->evidence;
    const Access *step = &evidence->clues[CLUE_STEP].access;
    bool is_fit = evidence->finding <= FINDING_FIT_MISSED;
    const char *function = is_fit ? "find_fit" : "place";
    text_printf(narrator->out, "  %s(%s%" PRIu64 ") %s ", function, is_fit ? "" : "bp, ",
                evidence->wanted, verdicts[evidence->finding][0]);
    explain_address(&sighting->fault, step->address, narrator->out);
    text_add(narrator->out, verdicts[evidence->finding][1]);
    if (evidence->finding != FINDING_FIT_FALSE && step->size != 0)
        text_printf(narrator->out, "; its header says %" PRIu64 " bytes", step->size);
    text_add(narrator->out, "\n");
    const Frame *last = last_touch(narrator, evidence, function);
    blame(narrator, last);
    if (last != NULL)
        add_frame(narrator, last, true);
    for (size_t i = 0; i < STACK_DEPTH; i++) {
        const Frame *frame = locator_frame(narrator->locator, step->stack[i]);
        if (frame != NULL)
            add_frame(narrator, frame, false);
    }
    if (!is_fit)
        add_writes(narrator, sighting);
}

static void tell_loop(Narrator *narrator, const Sighting *sighting) {
    const Evidence *evidence = &sighting->evidence;
    const Frame *function = locator_frame(narrator->locator, evidence->function + 1);
    const Frame *first = NULL;
    unsigned last_line = 0;
    for (size_t i = 0; function != NULL && i < RECENT_PLACES; i++) {
        const Frame *frame = locator_frame(narrator->locator, evidence->places[i]);
        if (frame == NULL || strcmp(frame->function, function->function) != 0)
            continue;
        first = first == NULL || frame->line < first->line ? frame : first;
        last_line = frame->line > last_line ? frame->line : last_line;
    }
    if (first == NULL)
        return;
    text_printf(narrator->out, "  %s loops without end", first->function);
    if (last_line > first->line)
        text_printf(narrator->out, ", over lines %u to %u", first->line, last_line);
    text_add(narrator->out, "\n");
    blame(narrator, first);
    add_frame(narrator, first, true);
    add_stack(narrator, evidence->clues[CLUE_STEP].access.stack, 1);
    add_last_reads(narrator, sighting, "  its last reads:\n");
}

static void tell_access(Narrator *narrator, const Sighting *sighting) {
    const Evidence *evidence = &sighting->evidence;
    const Fault *fault = &sighting->fault;
    const Access *step = &evidence->clues[CLUE_STEP].access;
    Text *out = narrator->out;
    if (step->kind == ACCESS_CALL) {
        if (step->value != 0)
            text_printf(out, "  asked mem_sbrk for %" PRId64 " bytes\n", (int64_t)step->value);
        else
            text_add(out, "  it was at, or soon after:\n");
    } else if (evidence->finding == FINDING_LOST_DATA) {
        text_add(out, "  the byte that differs comes from this write to ");
        explain_address(fault, step->address, out);
        text_add(out, "\n");
    } else if (evidence->finding == FINDING_RETURNED_FREE) {
        text_add(out, "  the block that it returned is marked free, by this write to ");
        explain_address(fault, step->address, out);
        text_add(out, "\n");
    } else if (evidence->finding == FINDING_WROTE_PAYLOAD) {
        add_access(narrator, sighting, step);
        Text block = {0};
        explain_block(narrator->trace, fault, fault->block, &block);
        text_printf(out, ", inside live block %u\n", narrator->trace->origins[fault->block.op].id);
        if (strstr(text_string(out), text_string(&block)) == NULL)
            text_printf(out, "  %s", text_string(&block));
        text_free(&block);
    } else {
        add_access(narrator, sighting, step);
        if (fault->kind != FAULT_COPY_OVERLAP &&
            explain_is_past_break(fault, step->address + step->size - 1))
            text_printf(out, ", past the break at heap+0x%" PRIx64, fault->heap_size);
        else if (fault->kind != FAULT_COPY_OVERLAP)
            text_printf(out, ", through the wild pointer 0x%" PRIx64, step->address);
        text_add(out, "\n");
    }
    add_stack(narrator, step->stack, 0);
}

/* Nothing went wrong before the call returned, so all there is to show is what it did. */
static void tell_result(Narrator *narrator, const Sighting *sighting) {
    const Frame *last = last_touch(narrator, &sighting->evidence, NULL);
    text_add(narrator->out, "  no stray write came first; the call was last at\n");
    blame(narrator, last);
    if (last != NULL)
        add_frame(narrator, last, true);
    add_writes(narrator, sighting);
}

static void tell_step(Narrator *narrator, const Sighting *sighting, const char *heading) {
    uint64_t finding = sighting->evidence.finding;
    text_printf(narrator->out, "%s: ", heading);
    explain_moment(narrator->trace, sighting->fault.at.op, narrator->out);
    text_add(narrator->out, "\n");
    if (finding >= FINDING_FIT_USED && finding <= FINDING_PLACE_TAGS)
        tell_policy(narrator, sighting);
    else if (finding == FINDING_LOOP)
        tell_loop(narrator, sighting);
    else if (sighting->evidence.clues[CLUE_STEP].access.kind != ACCESS_NONE)
        tell_access(narrator, sighting);
    else
        tell_result(narrator, sighting);
    if (finding != FINDING_LOOP)
        add_origin(narrator, sighting);
}

/* Of the words that the checker read last, the one that this very call wrote last. If one of them
 * is not the allocator's at all, the fault is a write that is missing, or a block too small. */
static const Access *write_that_upset_checker(const Sighting *sighting) {
    const Evidence *evidence = &sighting->evidence;
    bool by_tags = evidence->finding == FINDING_BAD_TAGS;
    const Access *latest = NULL;
    for (size_t i = by_tags ? CLUE_WORDS : CLUE_READS; i < (by_tags ? CLUE_COUNT : CLUE_WORDS);
         i++) {
        const Clue *clue = &evidence->clues[i];
        if (!by_tags && clue->access.kind != ACCESS_NONE && clue->owner != OWNER_ALLOCATOR)
            return NULL;
        if (clue->owner == OWNER_ALLOCATOR && clue->writer.op == sighting->fault.at.op &&
            (!by_tags || clue->access.address + 4 == evidence->spot) &&
            (!latest || clue->writer.value > latest->value))
            latest = &clue->writer;
    }
    return latest;
}

static void tell_checker_verdict(const Narrator *narrator, const Sighting *check) {
    if (check->evidence.finding == FINDING_BAD_TAGS) {
        text_add(narrator->out, "  after this call, the tags no longer add up at the block ");
        explain_address(&check->fault, check->evidence.spot, narrator->out);
        text_add(narrator->out, "\n");
        return;
    }
    text_printf(narrator->out, "  mm_checkheap first %s after this call\n",
                check->fault.kind == FAULT_CRASH  ? "crashes"
                : check->fault.kind == FAULT_HANG ? "hangs"
                                                  : "fails");
    text_add_indented(narrator->out, "  | ", text_string(&check->said));
}

static void tell_check(Narrator *narrator, const Sighting *check) {
    text_add(narrator->out, "first wrong step: ");
    explain_moment(narrator->trace, check->fault.at.op, narrator->out);
    text_add(narrator->out, "\n");
    tell_checker_verdict(narrator, check);
    if (check->fault.at.op == OP_INIT && check->evidence.finding == FINDING_CHECKER)
        text_add(narrator->out,
                 "  (if you changed the layout but not the checker, go on to \"later\")\n");
    const Access *write = write_that_upset_checker(check);
    const Access *spoiler = &check->evidence.clues[CLUE_SPOILER].access;
    if (spoiler->kind != ACCESS_NONE) {
        text_add(narrator->out,
                 "  the tags were already wrong when place began, after a write at\n");
        add_stack(narrator, spoiler->stack, 0);
    } else if (write != NULL) {
        text_add(narrator->out, "  one of its last reads was of ");
        explain_address(&check->fault, write->address, narrator->out);
        text_add(narrator->out, ", which this call wrote:\n");
        add_stack(narrator, write->stack, 0);
    } else if (check->evidence.finding == FINDING_CHECKER) {
        size_t kept = (size_t)smaller_of(check->evidence.store_count, CLUE_READS - CLUE_WRITES);
        add_last_reads(narrator, check, "  its last reads, latest first:\n");
        if (kept > 0) {
            text_add(narrator->out, "  the call's last write was at\n");
            add_stack(narrator, check->evidence.clues[CLUE_WRITES + kept - 1].access.stack, 0);
        }
    }
    blame(narrator, last_touch(narrator, &check->evidence, NULL));
    add_writes(narrator, check);
    add_origin(narrator, check);
}

static bool tell_stale_globals(Narrator *narrator, const Sighting *sighting) {
    const Symbol *init = symbols_find(&narrator->locator->symbols, "mm_init");
    Place place = init ? (Place)(init->address - narrator->locator->anchor) + 1 : 0;
    size_t told = 0;
    for (size_t i = 0; i < narrator->global_names->count && told < 3; i++) {
        const GlobalWord *global = &sighting->evidence.globals[i];
        if (global->after_first_init == global->after_last_init)
            continue;
        if (told++ == 0) {
            locator_prepare(narrator->locator, &place, 1);
            const Frame *frame = locator_frame(narrator->locator, place);
            text_add(narrator->out, "first wrong step: mm_init, on the used heap\n");
            blame(narrator, frame);
            if (frame != NULL)
                add_frame(narrator, frame, false);
        }
        text_printf(narrator->out, "  it left %s at ", narrator->global_names->items[i]);
        add_value(narrator, sighting, global->after_last_init);
        text_add(narrator->out, "; after the first mm_init that was ");
        add_value(narrator, sighting, global->after_first_init);
        text_add(narrator->out, "\n");
    }
    return told > 0;
}

static void prepare_places(Narrator *narrator, const Evidence *evidence) {
    enum { PER_CLUE = 2 * STACK_DEPTH };
    Place places[CLUE_COUNT * PER_CLUE + RECENT_PLACES + 1] = {
        evidence->function ? evidence->function + 1 : 0};
    memcpy(places + 1, evidence->places, sizeof evidence->places);
    for (size_t i = 0; i < CLUE_COUNT; i++) {
        Place *to = places + 1 + RECENT_PLACES + i * PER_CLUE;
        memcpy(to, evidence->clues[i].access.stack, sizeof(Place[STACK_DEPTH]));
        memcpy(to + STACK_DEPTH, evidence->clues[i].writer.stack, sizeof(Place[STACK_DEPTH]));
    }
    locator_prepare(narrator->locator, places, COUNT_OF(places));
}

void narrate(Narrator *narrator, const Sighting *step, const Sighting *check) {
    prepare_places(narrator, &step->evidence);
    prepare_places(narrator, &check->evidence);
    bool stale =
        step->reproduced && step->fault.at.replay > 1 && tell_stale_globals(narrator, step);
    bool check_first = !stale && check->reproduced &&
                       (!step->reproduced || check->fault.at.op < step->fault.at.op);
    if (check_first) {
        tell_check(narrator, check);
        add_heap(narrator, check);
    }
    /* After an earlier wrong step, a later one is worth telling only if it points somewhere. */
    bool has_more =
        step->evidence.finding != FINDING_NONE || (check_first && check->fault.at.op == OP_INIT);
    if (!step->reproduced || ((check_first || stale) && !has_more))
        return;
    tell_step(narrator, step, check_first || stale ? "later" : "first wrong step");
    if (check_first || stale)
        return;
    if (check->reproduced && check->fault.at.op == step->fault.at.op)
        tell_checker_verdict(narrator, check);
    bool is_a_call = step->evidence.finding == FINDING_STOPPED_AT &&
                     step->evidence.clues[CLUE_STEP].access.kind == ACCESS_CALL;
    if (!is_a_call && step->fault.kind != FAULT_COPY_OVERLAP) /* there is no spot to show */
        add_heap(narrator, step);
}
