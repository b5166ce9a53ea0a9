/* An oddity that the allocator lives with is part of its design, or shows that we misread it. */
#include <stdlib.h>

#include "breach.h"
#include "sample.h"

enum { CALLS_SURVIVED = 8, ENOUGH_HEAPS = 40, CALLS_BETWEEN_LOOKS = 3 };

typedef struct {
    const Design *design;
    BlockRow row;
    size_t heaps;
    size_t odd_heaps[BREACH_KIND_COUNT];
    size_t odd_starts[BREACH_KIND_COUNT]; /* heaps that mm_init left, in replays that went on for
                                             long */
} HabitVotes;

static void vote_on_habits(const Heap *heap, void *context) {
    HabitVotes *votes = context;
    size_t call = (size_t)(heap->call - heap->recording->calls);
    if (call % CALLS_BETWEEN_LOOKS != 0 ||
        (call > 0 && call + CALLS_SURVIVED >= heap->recording->call_count))
        return;
    Breach found[BREACH_KIND_COUNT];
    design_walk(votes->design, heap, &votes->row);
    breach_check(votes->design, heap, &votes->row, found);
    /* An allocator can get by for long with a link into some block, so only a link that leads
     * outside of them all may be a sentinel. */
    Breach *link = &found[BREACH_STALE_LINK];
    link->is_found =
        link->is_found && design_block_over(votes->design, &votes->row,
                                            link->block - votes->design->distance) == NULL;
    votes->heaps++;
    bool lasts =
        heap->recording->call_count > ENOUGH_HEAPS || !heap->recording->is_of_failing_trace;
    for (size_t kind = 0; kind < BREACH_KIND_COUNT; kind++) {
        votes->odd_heaps[kind] += found[kind].is_found;
        votes->odd_starts[kind] += found[kind].is_found && call == 0 && lasts;
    }
}

void design_learn_habits(const Recording *recordings, size_t count, Design *design) {
    /* If one of these were real, the allocator would soon fail. It can outlive the others for long,
     * so those are let pass only if mm_init leaves them. */
    const unsigned deadly = 1U << BREACH_ROW | 1U << BREACH_STALE_LINK;
    HabitVotes votes = {.design = design};
    sample_heaps(recordings, count, SAMPLE_CALLS, vote_on_habits, &votes);
    free(votes.row.items);
    for (size_t kind = 0; kind < BREACH_KIND_COUNT; kind++) {
        if (2 * votes.odd_starts[kind] > count ||
            ((deadly >> kind & 1) && votes.heaps >= ENOUGH_HEAPS + count &&
             2 * votes.odd_heaps[kind] > votes.heaps))
            design->habits |= 1U << kind;
    }
    design->links.has_sentinels = design->habits >> BREACH_STALE_LINK & 1;
    design->habits &= ~(1U << BREACH_STALE_LINK);
    design->has_header = !(design->habits >> BREACH_ROW & 1);
}
