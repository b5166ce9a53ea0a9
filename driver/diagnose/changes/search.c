#include "search.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/parallel.h"
#include "driver/base/platform.h"
#include "driver/diagnose/replay/work.h"
#include "mutants.h"

enum { MOST_BATCHES = 32, CURES_IN_BATCH = 256, MOST_PROCESSES = 4, MOST_FILES = 2 };
enum { TEXTS_IN_BATCH = 3, MOST_BUILDS_IN_BATCH = 6 };

/* How much of the search is done by default, and with --why. */
typedef struct {
    size_t batches; /* of statement mutants */
    size_t batch_size;
    size_t text_batches;
    size_t cures_per_owner;
    uint64_t work; /* for the replays of one batch */
} Effort;

static const Effort efforts[] = {{2, 500, 1, 4, WORK_IN_SECOND},
                                 {8, 1200, 8, 12, 2 * WORK_IN_SECOND}};

/* Mutants that are tried together, the likeliest first. No batch depends on another, so the cures
 * are the same whichever process takes it, and whenever. */
typedef struct {
    Mutant **mutants;
    size_t count;
    uint64_t most_work;
    size_t builds;
    Cure cures[CURES_IN_BATCH];
    size_t cure_count;
} Batch;

/* What the searching processes share. */
typedef struct {
    atomic_size_t next;
    size_t count;
    Batch items[MOST_BATCHES];
} Batches;

typedef struct {
    const Allocator *allocator;
    const Tally *tally;
    const Effort *effort;
    unsigned process_count;
    TestTraces tests;
    const Source *source;
    Batches *batches;
} Search;

/* The greatest suspicion of a point on this line that has run; or -1 if none has. */
static double suspicion_of(const Search *search, uint32_t line) {
    const CodeMap *map = search->tally->map;
    double suspicion = -1;
    for (size_t i = 1; i < map->point_count; i++) {
        const MappedFunction *function = &map->functions[map->points[i].function];
        if (map->points[i].line == line && function->file == search->source->file &&
            search->tally->has_run[i] && !function->is_checker)
            suspicion = fmax(suspicion, search->tally->suspicion[i]);
    }
    return suspicion;
}

/* It is negative for a line that has not run. */
static double priority_of_line(uint32_t line, void *context) {
    const Search *search = context;
    const CodeMap *map = search->tally->map;
    double suspicion = suspicion_of(search, line);
    for (const MappedFunction *f = map->functions; f != map->functions + map->function_count; f++) {
        if (suspicion >= 0 && f->file == search->source->file && f->line <= line &&
            line <= f->last_line)
            return (2 * LEAST_TOTAL + tally_weight(search->tally, f->name)) *
                   (FOR_COMMON_LINE + suspicion);
    }
    return -1;
}

/* A macro is as suspect as the lines that use it. */
static double macro_priority(const Search *search, const char *name) {
    const Code *code = &search->source->code;
    double priority = LEAST_TOTAL;
    for (size_t i = 0; (i = code_find(code, i, code->count, name)) != NO_TOKEN; i++)
        priority = fmax(priority, suspicion_of(search, code->tokens[i].line));
    return priority + 4 * tally_weight(search->tally, name);
}

/* A macro may have renamed a function, as `#define malloc mm_malloc` does. */
static void name_owners(const Search *search, Mutants *mutants) {
    const CodeMap *map = search->tally->map;
    for (Mutant *m = mutants->items; m != mutants->items + mutants->count; m++) {
        for (const MappedFunction *f = map->functions; f != map->functions + map->function_count;
             f++) {
            if (m->kind == MUTANT_STATEMENT && f->file == search->source->file &&
                f->line <= m->line && m->line <= f->last_line) {
                free(m->owner);
                m->owner = must_copy(f->name);
            }
        }
    }
}

static void set_priorities(Search *search, Mutants *mutants) {
    double place = 0;
    for (Mutant *m = mutants->items; m != mutants->items + mutants->count; m++) {
        bool is_same_place = m != mutants->items && m->line == m[-1].line && m->kind == m[-1].kind;
        if (!is_same_place && m->kind == MUTANT_STATEMENT)
            place = priority_of_line(m->line, search);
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

static Build build_mutants(const Search *search, Batch *batch, Mutant *const *chosen,
                           size_t count) {
    Recipe recipe = search->allocator->recipe;
    recipe.rewriter = (Rewriter){instrument_globals, NULL};
    recipe.sources.changed_file = search->tally->map->files.items[search->source->file];
    for (;;) {
        char *text = mutants_write(search->source, chosen, count);
        recipe.sources.changed_text = text;
        Build build = build_allocator(&recipe, FLAVOUR_MUTANTS);
        free(text);
        if (++batch->builds >= MOST_BUILDS_IN_BATCH || build.status != BUILD_REJECTED ||
            count == 1 || !mutants_reject(chosen, count, build.log))
            return build;
        build_free(&build);
    }
}

static size_t cures_of(const Batch *batch, const Mutant *mutant) {
    size_t count = 0;
    for (const Cure *cure = batch->cures; cure != batch->cures + batch->cure_count; cure++)
        count += cure->outcomes.passed_all && !outcomes_leak(&cure->outcomes) &&
                 strcmp(cure->owner, mutant->owner) == 0 &&
                 cure->plausibility >= mutant->plausibility;
    return count;
}

static void try_mutant(const Search *search, Batch *batch, TestTraces *tests, const Mutant *mutant,
                       size_t number) {
    for (unsigned variation = 0; variation < (mutant->varies ? VARIATIONS : 1); variation++) {
        if (tests->work > batch->most_work || batch->cure_count == CURES_IN_BATCH ||
            cures_of(batch, mutant) >= search->effort->cures_per_owner)
            return;
        Outcomes outcomes = run_mutant(tests, number, variation);
        if (outcomes.passed < tests->short_count)
            continue;
        if (outcomes.passed_all)
            outcomes.growth = test_traces_growth(tests, number, variation);
        Cure *cure = &batch->cures[batch->cure_count++];
        *cure = (Cure){"",
                       search->source->file,
                       mutant->line,
                       mutant->plausibility,
                       mutant->kind != MUTANT_STATEMENT,
                       outcomes};
        snprintf(cure->owner, sizeof cure->owner, "%s", mutant->owner);
    }
}

/* Builds these mutants into one program, and tries each. */
static void try_together(const Search *search, Batch *batch, TestTraces *tests,
                         Mutant *const *mutants, size_t count) {
    Mutant **chosen = must_duplicate(mutants, count, sizeof(Mutant *));
    qsort(chosen, count, sizeof(Mutant *), by_position);
    Build build = build_mutants(search, batch, chosen, count);
    test_traces_use(tests, build.path);
    /* The parentheses that a schema adds can cure a macro by themselves, and then no test fails. */
    bool is_ready = build.status == BUILD_DONE &&
                    (tests->work == 0 ? test_traces_calibrate(tests) : tests->short_count > 0);
    for (size_t i = 0; is_ready && i < count; i++) {
        Mutant **found = bsearch(&mutants[i], chosen, count, sizeof(Mutant *), by_position);
        if (!mutants[i]->is_rejected)
            try_mutant(search, batch, tests, mutants[i], (size_t)(found - chosen));
    }
    test_traces_use(tests, NULL);
    /* The compiler does not always say which mutant it objects to, so the halves are tried apart.
     */
    size_t half = count / 2;
    for (size_t i = 0; i < 2 && build.status == BUILD_REJECTED && half > 0 &&
                       batch->builds < MOST_BUILDS_IN_BATCH;
         i++)
        try_together(search, batch, tests, mutants + i * half, i == 0 ? half : count - half);
    build_free(&build);
    free(chosen);
}

static void take_batches(void *context) {
    const Search *search = context;
    for (size_t next; (next = search->batches->next++) < search->batches->count;) {
        Batch *batch = &search->batches->items[next];
        TestTraces tests = search->tests;
        bool is_of_texts = batch->mutants[0]->kind == MUTANT_TEXT;
        /* A changed text cannot be turned off, so a build with no mutant calibrates the tests. */
        try_together(search, batch, &tests, batch->mutants, is_of_texts ? 0 : batch->count);
        for (size_t i = 0; is_of_texts && tests.work > 0 && i < batch->count; i++)
            try_together(search, batch, &tests, batch->mutants + i, 1);
        test_traces_forget(&tests);
    }
}

/* Deals the likeliest mutants of one kind out to so many batches, like cards. */
static void add_batches(Search *search, const Mutants *mutants, MutantKind kind, size_t batch_count,
                        size_t batch_size, uint64_t most_work) {
    Mutant **ranked = must_alloc(mutants->count, sizeof(Mutant *));
    size_t count = 0;
    for (size_t i = 0; i < mutants->count; i++) {
        if (mutants->items[i].kind == kind)
            ranked[count++] = &mutants->items[i];
    }
    qsort(ranked, count, sizeof(Mutant *), by_priority);
    for (size_t first = 0; first < batch_count && first < count; first++) {
        Batch *batch = &search->batches->items[search->batches->count++];
        batch->mutants = must_alloc(batch_size, sizeof(Mutant *));
        batch->most_work = most_work;
        for (size_t i = first; i < count && batch->count < batch_size; i += batch_count)
            batch->mutants[batch->count++] = ranked[i];
    }
    free(ranked);
}

static void search_file(Search *search, uint32_t file, Cures *cures) {
    const Effort *effort = search->effort;
    Source source = source_read(search->tally->map, file);
    search->source = &source;
    search->batches = parallel_share(sizeof(Batches));
    Mutants mutants = mutants_of(&source, effort != efforts, priority_of_line, search);
    name_owners(search, &mutants);
    set_priorities(search, &mutants);
    add_batches(search, &mutants, MUTANT_STATEMENT, effort->batches, effort->batch_size,
                effort->work);
    add_batches(search, &mutants, MUTANT_TEXT, effort->text_batches, TEXTS_IN_BATCH,
                effort->work / 4);
    add_batches(search, &mutants, MUTANT_NUMBER, 1, effort->batch_size, effort->work / 2);
    parallel_run(search->process_count, take_batches, search);
    for (const Batch *batch = search->batches->items;
         batch != search->batches->items + search->batches->count; batch++) {
        for (size_t i = 0; i < batch->cure_count; i++) {
            cures->items = room_for_one_more(cures->items, cures->count, sizeof(Cure));
            cures->items[cures->count++] = batch->cures[i];
        }
        free(batch->mutants);
    }
    parallel_unshare(search->batches, sizeof(Batches));
    search->source = NULL;
    mutants_free(&mutants);
    source_free(&source);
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

Cures search_for_cures(const Plan *plan, const Result *result, Inquiry inquiry,
                       const Tally *tally) {
    /* A grader already keeps every CPU busy. */
    Search search = {result->allocator, tally, &efforts[inquiry.is_thorough],
                     .process_count =
                         plan->settings.is_grading
                             ? 1
                             : (unsigned)smaller_of(platform_cpu_count(), MOST_PROCESSES)};
    Cures cures = {0};
    test_traces_choose(&search.tests, plan, result, inquiry.is_thorough);
    double last = INFINITY;
    for (size_t searched = 0; searched < MOST_FILES; searched++) {
        uint32_t next = UINT32_MAX;
        for (uint32_t file = 0; file < tally->map->files.count; file++) {
            if (file_weight(tally, file) < last &&
                (next == UINT32_MAX || file_weight(tally, file) > file_weight(tally, next)))
                next = file;
        }
        if (next == UINT32_MAX)
            break;
        last = file_weight(tally, next);
        search_file(&search, next, &cures);
    }
    for (size_t i = 0; i < search.tests.count; i++)
        cures.requests += search.tests.items[i].trace.op_count;
    test_traces_free(&search.tests);
    return cures;
}
