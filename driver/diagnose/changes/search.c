#include "search.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/parallel.h"
#include "driver/base/platform.h"
#include "mutants.h"

#define LAST_TRIES_SECONDS 0.2 /* A build that has been paid for is worth a few more tries. */
enum { MOST_CURES = 4096, MOST_PROCESSES = 4 };

/* How much of the search is done by default, and with --why. */
typedef struct {
    size_t batch; /* statement mutants in one build */
    size_t cures_per_owner;
    double seconds;
} Effort;

static const Effort efforts[] = {{500, 4, 1.9}, {1200, 12, 16}};

/* Mutants that are built together, the likeliest first. */
typedef struct {
    Mutant **mutants;
    size_t count;
    bool is_optional; /* It is left out once there is a good cure. */
} Batch;

/* What the searching processes have in common. */
typedef struct {
    atomic_size_t next_batch;
    atomic_size_t cure_count;
    atomic_bool is_hopeless; /* Unchanged, the allocator does not fail in these builds. */
    Cure cures[MOST_CURES];
} Board;

typedef struct {
    const Allocator *allocator;
    const Tally *tally;
    const Effort *effort;
    unsigned process_count;
    double deadline; /* by process_work_seconds */
    double seconds_left;
    Exams exams;
    bool is_calibrated;
    const Source *source;
    Batch *batches;
    size_t batch_count;
    Board *board;
} Search;

static bool is_over(const Search *search) {
    return search->board->is_hopeless || process_work_seconds() > search->deadline;
}

static const Cure *end_of_cures(const Search *search) {
    return search->board->cures + smaller_of(search->board->cure_count, MOST_CURES);
}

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
    for (const Cure *cure = search->board->cures; cure < end_of_cures(search); cure++)
        count += cure->marks.passed_all && !marks_leak(&cure->marks) &&
                 strcmp(cure->owner, mutant->owner) == 0 &&
                 cure->plausibility >= mutant->plausibility;
    return count;
}

static bool is_good(const Cure *cure) {
    return cure->marks.passed_all && cure->plausibility > 0.75 && cure->marks.agreement > 0.9 &&
           !marks_leak(&cure->marks);
}

static bool has_good_cure(const Search *search) {
    for (const Cure *cure = search->board->cures; cure < end_of_cures(search); cure++) {
        if (is_good(cure))
            return true;
    }
    return false;
}

/* A cure on a line that uses a macro may only be making up for that macro. */
static bool may_better_cures(const Search *search, const Mutant *mutant) {
    const Code *code = &search->source->code;
    for (size_t i = 0; mutant->kind == MUTANT_TEXT && cures_of(search, mutant) == 0 &&
                       (i = code_find(code, i, code->count, mutant->owner)) != NO_TOKEN;
         i++) {
        for (const Cure *cure = search->board->cures; cure < end_of_cures(search); cure++) {
            if (is_good(cure) && cure->line == code->tokens[i].line && cure->line != mutant->line)
                return true;
        }
    }
    return !has_good_cure(search);
}

static void try_mutant(Search *search, const Mutant *mutant, size_t number) {
    for (unsigned variation = 0; variation < (mutant->varies ? VARIATIONS : 1); variation++) {
        if (process_work_seconds() > search->deadline + LAST_TRIES_SECONDS ||
            cures_of(search, mutant) >=
                search->effort->cures_per_owner * (mutant->kind == MUTANT_NUMBER ? 1 : 2))
            return;
        Marks marks = exams_sit(&search->exams, number, variation);
        if (marks.passed < search->exams.short_count)
            continue;
        if (marks.passed_all)
            marks.growth = exams_growth(&search->exams, number, variation);
        /* A macro that is right seldom bears a change in all of its uses at once. */
        double plausibility = mutant->plausibility *
                              (mutant->kind != MUTANT_STATEMENT && marks.agreement > 0.9 ? 1.4 : 1);
        /* Many changes get round a fault only by turning off the work in which it lies. */
        if (marks.passed_all && marks.lost_work > 0)
            plausibility *= marks.lost_work == 1 ? 0.45 : 0.2;
        Cure cure = {"", search->source->file, mutant->line, plausibility, marks};
        snprintf(cure.owner, sizeof cure.owner, "%s", mutant->owner);
        size_t place = search->board->cure_count++;
        if (place < MOST_CURES)
            search->board->cures[place] = cure;
    }
}

static void try_batch(Search *search, const Batch *batch) {
    Mutant **chosen = must_duplicate(batch->mutants, batch->count, sizeof(Mutant *));
    qsort(chosen, batch->count, sizeof(Mutant *), by_position);
    MutantKind kind = chosen[0]->kind;
    Build build = build_mutants(search, chosen, batch->count);
    bool is_ready = build.status == BUILD_DONE;
    if (is_ready)
        exams_use(&search->exams, build.path);
    if (is_ready && !search->is_calibrated && kind != MUTANT_TEXT) {
        search->is_calibrated = exams_calibrate(&search->exams);
        if (!search->is_calibrated && kind == MUTANT_STATEMENT)
            search->board->is_hopeless = true;
    }
    /* The parentheses that a schema adds can cure a macro by themselves. */
    is_ready = is_ready && search->is_calibrated &&
               (kind == MUTANT_TEXT || exams_still_fail(&search->exams));
    /* The first batches leave time for the macros. */
    double stop = search->deadline - (kind == MUTANT_STATEMENT && !batch->is_optional
                                          ? 0.25 * search->effort->seconds
                                          : -LAST_TRIES_SECONDS);
    for (size_t i = 0; is_ready && i < batch->count && process_work_seconds() < stop; i++) {
        Mutant **found =
            bsearch(&batch->mutants[i], chosen, batch->count, sizeof(Mutant *), by_position);
        if (!batch->mutants[i]->is_rejected)
            try_mutant(search, batch->mutants[i], (size_t)(found - chosen));
    }
    exams_use(&search->exams, NULL);
    /* The compiler does not always say which mutant it objects to, so the halves are tried apart.
     */
    size_t half = batch->count / 2;
    for (size_t i = 0; i < 2 && build.status == BUILD_REJECTED && half > 0 && !is_over(search); i++)
        try_batch(search, &(Batch){chosen + i * half, i == 0 ? half : batch->count - half, true});
    build_free(&build);
    free(chosen);
}

static void take_batches(void *context) {
    Search *search = context;
    search->deadline =
        process_work_seconds() + search->seconds_left; /* A new process starts at 0. */
    for (size_t next; (next = search->board->next_batch++) < search->batch_count;) {
        const Batch *batch = &search->batches[next];
        if (batch->is_optional ? !is_over(search) && may_better_cures(search, batch->mutants[0])
                               : !search->board->is_hopeless)
            try_batch(search, batch);
    }
}

/* The batch takes every `step`th of the mutants. */
static void add_batch(Search *search, Mutant *const *mutants, size_t count, size_t step,
                      bool is_optional) {
    if (count == 0)
        return;
    Batch batch = {must_alloc(count, sizeof(Mutant *)), 0, is_optional};
    for (size_t i = 0; i < count; i += step)
        batch.mutants[batch.count++] = mutants[i];
    search->batches = room_for_one_more(search->batches, search->batch_count, sizeof batch);
    search->batches[search->batch_count++] = batch;
}

/* The likeliest statement mutants are dealt out to all of the processes. Then come the numbers, and
 * then the macros' texts take turns with the other statements. */
static void plan_batches(Search *search, const Mutants *mutants) {
    enum { TEXTS_PER_TURN = 3 };
    Mutant **of_kind[MUTANT_TEXT + 1];
    size_t counts[MUTANT_TEXT + 1] = {0};
    for (MutantKind kind = 0; kind <= MUTANT_TEXT; kind++) {
        of_kind[kind] = must_alloc(mutants->count, sizeof(Mutant *));
        for (size_t i = 0; i < mutants->count; i++) {
            if (mutants->items[i].kind == kind)
                of_kind[kind][counts[kind]++] = &mutants->items[i];
        }
        qsort(of_kind[kind], counts[kind], sizeof(Mutant *), by_priority);
    }
    Mutant **statements = of_kind[MUTANT_STATEMENT];
    size_t total = counts[MUTANT_STATEMENT];
    size_t size = search->effort->batch;
    size_t done = (size_t)smaller_of(total, size * larger_of(search->process_count, 2));
    for (size_t i = 0; i < search->process_count && i < done; i++)
        add_batch(search, statements + i, done - i, search->process_count, false);
    add_batch(search, of_kind[MUTANT_NUMBER], counts[MUTANT_NUMBER], 1, false);
    for (size_t texts = 0; done < total || texts < counts[MUTANT_TEXT];) {
        size_t next = (size_t)smaller_of(total - done, size);
        add_batch(search, statements + done, next, 1, true);
        done += next;
        for (size_t i = 0; i < TEXTS_PER_TURN && texts < counts[MUTANT_TEXT]; i++)
            add_batch(search, of_kind[MUTANT_TEXT] + texts++, 1, 1, true);
    }
    for (MutantKind kind = 0; kind <= MUTANT_TEXT; kind++)
        free(of_kind[kind]);
}

static void search_file(Search *search, uint32_t file) {
    Source source = source_read(search->tally->map, file);
    search->source = &source;
    Mutants mutants = mutants_of(&source, search->effort != efforts, has_run, search);
    name_owners(search, &mutants);
    set_priorities(search, &mutants);
    plan_batches(search, &mutants);
    search->board->next_batch = 0;
    search->seconds_left = search->deadline - process_work_seconds();
    double began = process_work_seconds();
    parallel_run(search->process_count, take_batches, search);
    search->deadline += (process_work_seconds() - began) * (1 - 1.0 / search->process_count);
    while (search->batch_count > 0)
        free(search->batches[--search->batch_count].mutants);
    free(search->batches);
    search->batches = NULL;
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
    Search *search = must_alloc(1, sizeof *search);
    /* A grader already keeps every CPU busy. */
    *search = (Search){
        result->allocator, tally, &efforts[inquiry.is_thorough],
        plan->settings.is_grading ? 1 : (unsigned)smaller_of(platform_cpu_count(), MOST_PROCESSES),
        .board = parallel_share(sizeof(Board))};
    exams_choose(&search->exams, plan, result, inquiry.is_thorough);
    search->deadline = process_work_seconds() + search->effort->seconds;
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
        search_file(search, next);
    }
    Cures cures = {.count = (size_t)(end_of_cures(search) - search->board->cures)};
    cures.items = must_duplicate(search->board->cures, cures.count, sizeof(Cure));
    for (size_t i = 0; i < search->exams.count; i++)
        cures.requests += search->exams.items[i].trace.op_count;
    exams_free(&search->exams);
    parallel_unshare(search->board, sizeof(Board));
    free(search);
    return cures;
}
