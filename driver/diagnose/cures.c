#include "cures.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "exams.h"
#include "mutants.h"

#define FEW_REQUESTS 100
#define WHY_SECONDS 26 /* The rest of 30 is for the last build and the report. */

/* How much of the search is done by default, and with --why. */
typedef struct {
    size_t batch; /* statement mutants in one build */
    size_t batches;
    size_t macro_builds;
    size_t cures_per_owner;
    double seconds;
} Effort;

static const Effort efforts[] = {{900, 2, 4, 4, 2.2}, {2000, 8, 60, 12, 18}};

typedef struct {
    char *owner;
    uint32_t file;
    uint32_t line;
    double plausibility;
    Marks marks;
} Cure;

typedef struct {
    const Allocator *allocator;
    Tally *tally;
    const Effort *effort;
    double deadline;
    Exams exams;
    bool is_calibrated;
    bool is_hopeless; /* Unchanged, the allocator does not fail in these builds. */
    const Source *source;
    Cure *cures;
    size_t cure_count;
} Search;

static bool is_over(const Search *search) {
    return search->is_hopeless || seconds_now() > search->deadline;
}

/* The greatest suspicion of a point on this line that has run; or -1 if none has. */
static double suspicion_of(const Search *search, uint32_t line) {
    const CodeMap *map = search->tally->map;
    double suspicion = -1;
    for (size_t i = 1; i < map->point_count; i++) {
        const MappedFunction *function = &map->functions[map->points[i].function];
        if (map->points[i].line == line && function->file == search->source->file &&
            search->tally->has_run[i] && !mutants_is_checker(function->name))
            suspicion = fmax(suspicion, search->tally->suspicion[i]);
    }
    return suspicion;
}

static bool has_run(uint32_t line, void *search) {
    return suspicion_of(search, line) >= 0;
}

/* A macro is as suspect as the lines that use it. */
static double macro_priority(const Search *search, const char *name) {
    const Code *code = &search->source->code;
    double priority = 0.02;
    for (size_t i = 0; (i = code_find(code, i, code->count, name)) != NO_TOKEN; i++)
        priority = fmax(priority, suspicion_of(search, code->tokens[i].line));
    return priority + 4 * tally_weight(search->tally, name);
}

static void set_priorities(const Search *search, Mutants *mutants) {
    double place = 0;
    for (Mutant *m = mutants->items; m != mutants->items + mutants->count; m++) {
        bool is_same_place = m != mutants->items && m->line == m[-1].line && m->kind == m[-1].kind;
        if (!is_same_place && m->kind == MUTANT_STATEMENT)
            place = (0.06 + tally_weight(search->tally, m->owner)) *
                    (0.3 + suspicion_of(search, m->line));
        else if (!is_same_place)
            place = macro_priority(search, m->owner);
        /* Leaving a statement out says little, but there are few such changes to try. */
        m->priority =
            place * (m->text != NULL && *m->text == '\0' ? 2 : m->plausibility * m->plausibility);
    }
}

static int by_priority(const void *a, const void *b) {
    const Mutant *first = *(Mutant *const *)a;
    const Mutant *second = *(Mutant *const *)b;
    int order = (first->priority < second->priority) - (first->priority > second->priority);
    return order != 0 ? order : (first > second) - (first < second);
}

static int by_position(const void *a, const void *b) {
    return (*(Mutant *const *)a > *(Mutant *const *)b) -
           (*(Mutant *const *)a < *(Mutant *const *)b);
}

static Build build_mutants(const Search *search, Mutant *const *chosen, size_t count) {
    Recipe recipe = search->allocator->recipe;
    recipe.rewriter = (Rewriter){instrument_globals, NULL};
    recipe.sources.changed_file = search->tally->map->files.items[search->source->file];
    for (int tries = 0;; tries++) {
        char *text = mutants_write(search->source, chosen, count);
        recipe.sources.changed_text = text;
        Build build = build_allocator(&recipe, FLAVOUR_MUTANTS);
        free(text);
        if (build.status != BUILD_REJECTED || tries == 10 || is_over(search) ||
            !mutants_reject(chosen, count, build.log))
            return build;
        build_free(&build);
    }
}

static size_t cures_of(const Search *search, const Mutant *mutant) {
    size_t count = 0;
    for (const Cure *cure = search->cures; cure != search->cures + search->cure_count; cure++)
        count += cure->marks.passed == search->exams.count &&
                 strcmp(cure->owner, mutant->owner) == 0 &&
                 cure->plausibility >= mutant->plausibility;
    return count;
}

static void try_mutant(Search *search, const Mutant *mutant, size_t number) {
    for (unsigned variation = 0; variation < (mutant->varies ? VARIATIONS : 1); variation++) {
        if (cures_of(search, mutant) >=
            search->effort->cures_per_owner * (mutant->kind == MUTANT_NUMBER ? 1 : 2))
            return;
        Marks marks = exams_sit(&search->exams, number, variation);
        if (marks.passed < search->exams.short_count)
            continue;
        /* A macro that is right seldom bears a change in all of its uses at once. */
        double plausibility = mutant->plausibility *
                              (mutant->kind != MUTANT_STATEMENT && marks.agreement > 0.9 ? 1.4 : 1);
        /* Many changes get round a fault only by turning off the work in which it lies. */
        if (marks.passed == search->exams.count && marks.lost_work > 0)
            plausibility *= marks.lost_work == 1 ? 0.45 : 0.2;
        search->cures = room_for_one_more(search->cures, search->cure_count, sizeof(Cure));
        search->cures[search->cure_count++] = (Cure){must_copy(mutant->owner), search->source->file,
                                                     mutant->line, plausibility, marks};
    }
}

/* Builds them together, and tries the likeliest first. */
static void try_batch(Search *search, Mutant **likeliest, size_t count) {
    if (count == 0 || is_over(search))
        return;
    Mutant **chosen = must_duplicate(likeliest, count, sizeof(Mutant *));
    qsort(chosen, count, sizeof(Mutant *), by_position);
    Build build = build_mutants(search, chosen, count);
    bool is_ready = build.status == BUILD_DONE;
    if (is_ready)
        exams_use(&search->exams, build.path);
    if (is_ready && !search->is_calibrated && chosen[0]->kind != MUTANT_TEXT) {
        search->is_hopeless = !exams_calibrate(&search->exams);
        search->is_calibrated = true;
    }
    /* The parentheses that a schema adds can cure a macro by themselves. */
    is_ready = is_ready && search->is_calibrated && !search->is_hopeless &&
               (chosen[0]->kind == MUTANT_TEXT || exams_still_fail(&search->exams));
    for (size_t i = 0; is_ready && i < count && !is_over(search); i++) {
        Mutant **found = bsearch(&likeliest[i], chosen, count, sizeof(Mutant *), by_position);
        if (!likeliest[i]->is_rejected)
            try_mutant(search, likeliest[i], (size_t)(found - chosen));
    }
    exams_use(&search->exams, NULL);
    build_free(&build);
    free(chosen);
}

static bool has_good_cure(const Search *search) {
    for (const Cure *cure = search->cures; cure != search->cures + search->cure_count; cure++) {
        if (cure->marks.passed == search->exams.count && cure->plausibility > 0.75 &&
            cure->marks.agreement > 0.9)
            return true;
    }
    return false;
}

static void search_source(Search *search) {
    const Effort *effort = search->effort;
    Mutants mutants = mutants_of(search->source, effort != efforts, has_run, search);
    set_priorities(search, &mutants);
    Mutant **of_kind[MUTANT_TEXT + 1];
    size_t counts[MUTANT_TEXT + 1] = {0};
    for (MutantKind kind = 0; kind <= MUTANT_TEXT; kind++) {
        of_kind[kind] = must_alloc(mutants.count, sizeof(Mutant *));
        for (size_t i = 0; i < mutants.count; i++) {
            if (mutants.items[i].kind == kind)
                of_kind[kind][counts[kind]++] = &mutants.items[i];
        }
        qsort(of_kind[kind], counts[kind], sizeof(Mutant *), by_priority);
    }
    size_t first = (size_t)smaller_of(counts[MUTANT_STATEMENT], effort->batch);
    double deadline = search->deadline;
    search->deadline -= 0.25 * effort->seconds; /* That much is kept for the macros. */
    try_batch(search, of_kind[MUTANT_STATEMENT], first);
    search->deadline = deadline;
    try_batch(search, of_kind[MUTANT_NUMBER], counts[MUTANT_NUMBER]);
    /* The rest take turns, until one of them cures it. */
    for (size_t round = 0, done = first, texts = 0;
         round < effort->batches && !has_good_cure(search); round++) {
        for (;
             texts < counts[MUTANT_TEXT] &&
             texts < effort->macro_builds * (round + 1) / effort->batches && !has_good_cure(search);
             texts++)
            try_batch(search, &of_kind[MUTANT_TEXT][texts], 1);
        size_t next = round + 1 < effort->batches
                          ? (size_t)smaller_of(counts[MUTANT_STATEMENT] - done, effort->batch)
                          : 0;
        try_batch(search, of_kind[MUTANT_STATEMENT] + done, next);
        done += next;
    }
    for (MutantKind kind = 0; kind <= MUTANT_TEXT; kind++)
        free(of_kind[kind]);
    mutants_free(&mutants);
}

/* Many changes get round a fault, by turning a feature off or by wasting space. The real cure is
 * the one that leaves most as it was, in the smallest heap. */
static void weigh_cures(const Search *search) {
    double best_agreement = 0;
    double least_heap = INFINITY;
    size_t all = search->exams.count;
    /* Any change that moves the blocks may get past a checker that is out of date. */
    bool is_checker_alone =
        search->tally->main_finding != NULL && search->tally->main_finding->is_about_checker;
    /* So may nearly any change get past a handful of requests. */
    double requests = 0;
    for (size_t i = 0; i < all; i++)
        requests += search->exams.items[i].trace.op_count;
    double worth = (is_checker_alone ? 0.4 : 1) * (requests < FEW_REQUESTS ? 0.15 : 1);
    const Cure *end = search->cures + search->cure_count;
    for (const Cure *cure = search->cures; cure != end; cure++) {
        if (cure->marks.passed == all && (cure->marks.lost_work == 0 || best_agreement == 0)) {
            best_agreement = fmax(best_agreement, cure->marks.agreement);
            least_heap = fmin(least_heap, (double)cure->marks.heap_bytes);
        }
    }
    for (const Cure *cure = search->cures; cure != end; cure++) {
        double heap = (double)cure->marks.heap_bytes;
        double likeness = (0.35 + 0.65 * pow(fmin(1, cure->marks.agreement / best_agreement), 3)) *
                          (0.4 + 0.6 * cure->marks.agreement);
        double thrift = pow(fmin(1, least_heap / heap), 8) *
                        pow(fmin(1, 1.5 * (double)cure->marks.needed_bytes / heap), 1.5);
        double weight = cure->marks.passed == all ? 1.3 * likeness * thrift
                                                  : 0.2 * cure->marks.agreement *
                                                        (double)cure->marks.passed / (double)all;
        char *words =
            cure->marks.passed == all
                ? string_printf("One small change at line %u makes all %zu replays pass that it "
                                "was tried on.",
                                cure->line, all)
                : string_printf(
                      "One small change at line %u gets past this failure, though not past all.",
                      cure->line);
        tally_add(search->tally, cure->owner, EVIDENCE_CURE,
                  (Evidence){weight * cure->plausibility * worth, cure->file, cure->line, words});
        free(cure->owner);
    }
}

/* The file with the chief suspects goes first. */
static double file_weight(const Tally *tally, uint32_t file) {
    double weight = 0;
    for (size_t i = 0; i < tally->map->function_count; i++)
        weight += tally->map->functions[i].file == file
                      ? 1e-6 + tally_weight(tally, tally->map->functions[i].name)
                      : 0;
    return weight;
}

void cures_search(const Plan *plan, const Result *result, Inquiry inquiry, Tally *tally) {
    bool is_thorough = inquiry.is_thorough;
    Search *search = must_alloc(1, sizeof *search);
    *search = (Search){result->allocator, tally, &efforts[is_thorough], .deadline = 0};
    exams_choose(&search->exams, plan, result, is_thorough);
    search->deadline = seconds_now() + search->effort->seconds;
    if (is_thorough) /* Even after a slow run, it must have time for a few builds. */
        search->deadline =
            fmin(search->deadline, fmax(inquiry.began + WHY_SECONDS, seconds_now() + 9));
    for (double last = INFINITY; !is_over(search) && !has_good_cure(search);) {
        uint32_t next = UINT32_MAX;
        for (uint32_t file = 0; file < tally->map->files.count; file++) {
            if (file_weight(tally, file) < last &&
                (next == UINT32_MAX || file_weight(tally, file) > file_weight(tally, next)))
                next = file;
        }
        if (next == UINT32_MAX)
            break;
        last = file_weight(tally, next);
        Source source = source_read(tally->map, next);
        search->source = &source;
        search->is_calibrated = false;
        search_source(search);
        source_free(&source);
    }
    weigh_cures(search);
    exams_free(&search->exams);
    free(search->cures);
    free(search);
}
