#include "profile.h"

#include <math.h>
#include <stdlib.h>

#include "driver/toolchain/instrument.h"

/* A function or a line, while the traces are added up. */
typedef struct {
    size_t point; /* its first */
    double share;
    double largest_share;
    double turns;
    size_t trace;
} Account;

/* Returns a count for each point, or NULL if the replay fails. */
static PointCount *count_trace(const Plan *plan, const char *program, const Trace *trace,
                               size_t points) {
    Setup setup = allocator_setup(plan);
    setup.in_process = false;
    setup.records_events = true;
    setup.job.check_level = 0;
    Supervisor worker;
    supervisor_start(&worker, (Program){.path = program}, trace, &setup);
    PointCount *counts = supervisor_run(&worker, COMMAND_CHECK, 0)
                             ? must_duplicate((char *)worker.exchange + worker.setup.job.events_at,
                                              points, sizeof(PointCount))
                             : NULL;
    supervisor_stop(&worker);
    return counts;
}

/* The points of a function follow one another, and the first is its start. */
static void add_trace(const CodeMap *map, const PointCount *counts, size_t trace,
                      Account *functions, Account *lines) {
    double total = 0;
    for (size_t i = 1; i < map->point_count; i++)
        total += (double)counts[i].steps;
    for (size_t first = 1, end = 1; first < map->point_count && total > 0; first = end) {
        Account *function = &functions[map->points[first].function];
        double share = 0;
        double turns = 0;
        for (; end < map->point_count && map->points[end].function == map->points[first].function;
             end++) {
            size_t line = first;
            while (map->points[line].line != map->points[end].line)
                line++;
            lines[line].point = line;
            lines[line].share += (double)counts[end].steps / total;
            share += (double)counts[end].steps / total;
            if (map->points[end].is_test && counts[end].runs > counts[first].runs)
                turns = fmax(turns, (double)counts[end].runs / (double)counts[first].runs);
        }
        function->point = first;
        function->share += share;
        if (share > function->largest_share)
            *function = (Account){first, function->share, share, turns, trace};
    }
}

static int by_share(const void *a, const void *b) {
    const Account *first = a;
    const Account *second = b;
    int order = (first->share < second->share) - (first->share > second->share);
    return order != 0 ? order : (first->point > second->point) - (first->point < second->point);
}

static size_t list_costliest(const CodeMap *map, Account *accounts, size_t count, double traces,
                             Hotspot *out) {
    qsort(accounts, count, sizeof *accounts, by_share);
    size_t listed = 0;
    for (; listed < count && listed < MOST_PROFILED && accounts[listed].share >= 0.005 * traces;
         listed++) {
        const Account *account = &accounts[listed];
        const Point *point = &map->points[account->point];
        const MappedFunction *function = &map->functions[point->function];
        out[listed] =
            (Hotspot){must_copy(function->name),
                      string_printf("%s:%u", map->files.items[function->file], point->line),
                      code_map_text(map, function->file, point->line),
                      account->share / traces,
                      account->turns,
                      account->trace};
    }
    return listed;
}

Profile profile_make(const Plan *plan, const Result *result) {
    Profile profile = {0};
    CodeMap map = {0};
    Build build = instrument_build(&result->allocator->recipe, FLAVOUR_STEPS, &map);
    Account *functions = must_alloc(map.function_count, sizeof(Account));
    Account *lines = must_alloc(map.point_count, sizeof(Account));
    double traces = 0;
    if (build.status != BUILD_DONE)
        profile.obstacle = "the allocator could not be built again with its steps counted";
    for (size_t i = 0; i < plan->traces.count && profile.obstacle == NULL; i++) {
        if (!trace_set_counts(&plan->traces, i, WEIGHT_SPEED))
            continue;
        PointCount *counts =
            count_trace(plan, build.path, result->traces[i].trace, map.point_count);
        if (counts != NULL)
            add_trace(&map, counts, i, functions, lines);
        else
            profile.obstacle = "a replay failed, or took too long, with its steps counted";
        traces++;
        free(counts);
    }
    if (profile.obstacle == NULL && traces > 0) {
        profile.function_count =
            list_costliest(&map, functions, map.function_count, traces, profile.functions);
        profile.line_count = list_costliest(&map, lines, map.point_count, traces, profile.lines);
    }
    free(functions);
    free(lines);
    code_map_free(&map);
    build_free(&build);
    return profile;
}
