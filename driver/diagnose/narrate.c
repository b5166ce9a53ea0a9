#include "narrate.h"

#include <inttypes.h>
#include <string.h>

#include "clues.h"
#include "driver/run/explain.h"

static void tell_policy(Narrator *narrator, const WatchedRun *run) {
    static const char *const verdicts[][2] = {
        [FINDING_FIT_USED] = {"returned", ", a block that is in use"},
        [FINDING_FIT_SMALL] = {"returned", ", a block that is too small"},
        [FINDING_FIT_FALSE] = {"returned", ", where no free block starts"},
        [FINDING_FIT_MISSED] = {"returned NULL, though the free block at", " fits"},
        [FINDING_PLACE_GIVEN_SMALL] = {"was given", ", a block that is too small"},
        [FINDING_PLACE_FREE] = {"left", " marked free"},
        [FINDING_PLACE_SMALL] = {"left", " too small"},
        [FINDING_PLACE_TAGS] = {"left bad tags on the block at", ""},
    };
    const Evidence *evidence = &run->evidence;
    const Access *step = &evidence->clues[CLUE_STEP].access;
    bool is_fit = evidence->finding <= FINDING_FIT_MISSED;
    const char *function = is_fit ? "find_fit" : "place";
    text_printf(narrator->out, "  %s(%s%" PRIu64 ") %s ", function, is_fit ? "" : "bp, ",
                evidence->wanted, verdicts[evidence->finding][0]);
    explain_address(&run->fault, step->address, narrator->out);
    text_add(narrator->out, verdicts[evidence->finding][1]);
    if (evidence->finding != FINDING_FIT_FALSE && step->size != 0)
        text_printf(narrator->out, "; its header says %" PRIu64 " bytes", step->size);
    text_add(narrator->out, "\n");
    if (evidence->finding == FINDING_PLACE_GIVEN_SMALL) { /* the caller's fault */
        clues_add_stack(narrator, step->stack);
    } else {
        const Frame *last = clues_last_touch(narrator, evidence, function);
        clues_blame(narrator, last);
        if (last != NULL)
            clues_add_frame(narrator, last, true);
        clues_add_callers(narrator, step->stack, 0, NULL);
    }
    if (!is_fit)
        clues_add_writes(narrator, run);
}

static void tell_loop(Narrator *narrator, const WatchedRun *run) {
    const Evidence *evidence = &run->evidence;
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
    clues_blame(narrator, first);
    clues_add_frame(narrator, first, true);
    clues_add_callers(narrator, evidence->clues[CLUE_STEP].access.stack, 1, NULL);
    clues_add_last_reads(narrator, run, "  its last reads:\n");
}

static void tell_access(Narrator *narrator, const WatchedRun *run) {
    const Evidence *evidence = &run->evidence;
    const Fault *fault = &run->fault;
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
        clues_add_access(narrator, run, step);
        Text block = {0};
        explain_block(narrator->trace, fault, fault->block, &block);
        text_printf(out, ", inside live block %u\n", narrator->trace->origins[fault->block.op].id);
        if (strstr(text_string(out), text_string(&block)) == NULL)
            text_printf(out, "  %s", text_string(&block));
        text_free(&block);
    } else {
        clues_add_access(narrator, run, step);
        if (fault->kind != FAULT_COPY_OVERLAP &&
            explain_is_past_break(fault, step->address + step->size - 1))
            text_printf(out, ", past the break at heap+0x%" PRIx64, fault->heap_size);
        else if (fault->kind != FAULT_COPY_OVERLAP)
            text_printf(out, ", through the wild pointer 0x%" PRIx64, step->address);
        text_add(out, "\n");
    }
    clues_add_stack(narrator, step->stack);
}

/* Nothing went wrong before the call returned, so all there is to show is what it did. */
static void tell_result(Narrator *narrator, const WatchedRun *run) {
    const Evidence *evidence = &run->evidence;
    const Access *last = clues_last_write(evidence);
    last = last ? last : &evidence->clues[CLUE_READS].access;
    uint64_t kind = run->fault.kind;
    if (kind == FAULT_REALLOC_DATA)
        text_add(narrator->out,
                 "  the call never wrote that byte, so its copy is missing or short\n");
    if (last->kind == ACCESS_NONE) {
        const Frame *any = clues_last_touch(narrator, evidence, NULL);
        text_add(narrator->out, "  the call touched nothing in the heap; it ended in\n");
        clues_blame(narrator, any);
        if (any != NULL)
            clues_add_frame(narrator, any, false);
        return;
    }
    /* These are things left undone, which is not the fault of whoever touched the heap last. */
    const Frame *blamed = kind == FAULT_NULL || kind == FAULT_INIT || kind == FAULT_REALLOC_DATA
                              ? clues_outermost_frame(narrator, last->stack)
                              : clues_telling_frame(narrator, last->stack);
    clues_blame(narrator, blamed);
    text_printf(narrator->out, "  no stray write came first; the call's last %s was at\n",
                last->kind == ACCESS_LOAD ? "read" : "write");
    clues_add_callers(narrator, last->stack, 0, blamed);
    clues_add_writes(narrator, run);
}

static void tell_step(Narrator *narrator, const WatchedRun *run, const char *heading) {
    uint64_t finding = run->evidence.finding;
    text_printf(narrator->out, "%s: ", heading);
    explain_moment(narrator->trace, run->fault.at.op, narrator->out);
    text_add(narrator->out, "\n");
    if (finding >= FINDING_FIT_USED && finding <= FINDING_PLACE_TAGS)
        tell_policy(narrator, run);
    else if (finding == FINDING_LOOP)
        tell_loop(narrator, run);
    else if (run->evidence.clues[CLUE_STEP].access.kind != ACCESS_NONE)
        tell_access(narrator, run);
    else
        tell_result(narrator, run);
    if (finding != FINDING_LOOP)
        clues_add_origin(narrator, run);
}

/* Of the words that the checker read last, the one that this very call wrote last. If one of them
 * is not the allocator's at all, the fault is a write that is missing, or a block too small. */
static const Access *write_that_upset_checker(const WatchedRun *run) {
    const Evidence *evidence = &run->evidence;
    bool by_tags = evidence->finding == FINDING_BAD_TAGS;
    const Access *latest = NULL;
    for (size_t i = by_tags ? CLUE_WORDS : CLUE_READS; i < (by_tags ? CLUE_COUNT : CLUE_WORDS);
         i++) {
        const Clue *clue = &evidence->clues[i];
        if (!by_tags && clue->access.kind != ACCESS_NONE && clue->owner != OWNER_ALLOCATOR)
            return NULL;
        if (clue->owner == OWNER_ALLOCATOR && clue->writer.op == run->fault.at.op &&
            (!by_tags || clue->access.address + 4 == evidence->spot) &&
            (!latest || clue->writer.value > latest->value))
            latest = &clue->writer;
    }
    return latest;
}

static void tell_checker_verdict(const Narrator *narrator, const WatchedRun *check) {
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

static void tell_check(Narrator *narrator, const WatchedRun *check) {
    text_add(narrator->out, "first wrong step: ");
    explain_moment(narrator->trace, check->fault.at.op, narrator->out);
    text_add(narrator->out, "\n");
    tell_checker_verdict(narrator, check);
    if (check->fault.at.op == OP_INIT && check->evidence.finding == FINDING_CHECKER)
        text_add(narrator->out,
                 "  (if you changed the layout but not the checker, go on to \"later\")\n");
    const Access *write = write_that_upset_checker(check);
    const Access *earlier_store = &check->evidence.clues[CLUE_EARLIER].access;
    if (earlier_store->kind != ACCESS_NONE) {
        text_add(narrator->out,
                 "  the tags were already wrong when place began, after a write at\n");
        clues_add_stack(narrator, earlier_store->stack);
    } else if (write != NULL) {
        text_add(narrator->out, "  one of its last reads was of ");
        explain_address(&check->fault, write->address, narrator->out);
        text_add(narrator->out, ", which this call wrote:\n");
        clues_add_stack(narrator, write->stack);
    } else if (check->evidence.finding == FINDING_CHECKER) {
        const Access *last = clues_last_write(&check->evidence);
        clues_add_last_reads(narrator, check, "  its last reads, latest first:\n");
        if (last != NULL) {
            text_add(narrator->out, "  the call's last write was at\n");
            clues_add_stack(narrator, last->stack);
        }
    }
    clues_blame(narrator, clues_last_touch(narrator, &check->evidence, NULL));
    clues_add_writes(narrator, check);
    clues_add_origin(narrator, check);
}

static bool tell_stale_globals(Narrator *narrator, const WatchedRun *run) {
    const Symbol *init = symbols_find(&narrator->locator->symbols, "mm_init");
    Place place = init ? (Place)(init->address - narrator->locator->anchor) + 1 : 0;
    size_t told = 0;
    for (size_t i = 0; i < narrator->global_names->count && told < 3; i++) {
        const GlobalWord *global = &run->evidence.globals[i];
        if (global->after_first_init == global->after_last_init)
            continue;
        if (told++ == 0) {
            locator_prepare(narrator->locator, &place, 1);
            const Frame *frame = locator_frame(narrator->locator, place);
            text_add(narrator->out, "first wrong step: mm_init, on the used heap\n");
            clues_blame(narrator, frame);
            if (frame != NULL)
                clues_add_frame(narrator, frame, false);
        }
        text_printf(narrator->out, "  it left %s at ", narrator->global_names->items[i]);
        clues_add_value(narrator, run, global->after_last_init);
        text_add(narrator->out, "; after the first mm_init that was ");
        clues_add_value(narrator, run, global->after_first_init);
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

void narrate(Narrator *narrator, const WatchedRun *step, const WatchedRun *check) {
    prepare_places(narrator, &step->evidence);
    prepare_places(narrator, &check->evidence);
    bool stale =
        step->reproduced && step->fault.at.replay > 1 && tell_stale_globals(narrator, step);
    bool check_first = !stale && check->reproduced &&
                       (!step->reproduced || check->fault.at.op < step->fault.at.op);
    if (check_first) {
        tell_check(narrator, check);
        clues_add_heap(narrator, check);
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
        clues_add_heap(narrator, step);
}
