#include "history.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/toolchain/cache.h"

#define NOISE 1.3 /* Speeds by the clock that are within this factor may be the same. */

/* It is stored as it is, since only this machine reads it, and to lose it does no harm. */
typedef struct {
    uint64_t code;
    double index;
    double speed_share;
    double libc_ratio;
} Record;

/* All that a score depends on, apart from what is in the allocator's files. */
static uint64_t key_of(const Plan *plan, const char *const *files, size_t count) {
    Text text = {0};
    text_printf(&text, "history 2 %d %u", plan->counts_steps, plan->settings.check_level);
    rules_format(&plan->rules, &text);
    plan_add_build_flags(&plan->settings, &text);
    for (size_t i = 0; i < count; i++) {
        char *path = files[i] ? realpath(files[i], NULL) : NULL;
        text_printf(&text, "\n%s", path ? path : "");
        free(path);
    }
    uint64_t key = hash_string(0, text_string(&text));
    for (const ListedTrace *t = plan->traces.items; t != plan->traces.items + plan->traces.count;
         t++) {
        key = scramble(key + t->weight);
        for (const Op *op = t->trace.ops; op != t->trace.ops + t->trace.op_count; op++)
            key = scramble(key + op->size) + op->slot;
    }
    text_free(&text);
    return key;
}

Change history_compare(const Plan *plan, const Result *result) {
    const Sources *sources = &result->allocator->recipe.sources;
    const char *const files[] = {sources->source, sources->fit, sources->place};
    const Score *score = &result->score;
    Record now = {0, score->index, score->speed_share, score->libc_ratio};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        now.code = files[i] ? file_hash(now.code, files[i]) : now.code;
    char *path = cache_path(key_of(plan, files, COUNT_OF(files)), ".score");
    Text stored = {0};
    Change change = {.is_known = file_read(path, &stored) && stored.length == sizeof(Record)};
    if (change.is_known) {
        Record last;
        memcpy(&last, stored.bytes, sizeof last);
        change.is_speed_noise =
            !plan->counts_steps &&
            (last.code == now.code || fabs(log(now.libc_ratio / last.libc_ratio)) < log(NOISE));
        double worth = plan->rules.formula == FORMULA_SUM
                           ? plan->rules.speed_points * (1 - result->audit.penalty)
                           : score->util_points;
        double speed_points = worth * (now.speed_share - last.speed_share);
        change.space_points = now.index - last.index - speed_points;
        change.speed_points = change.is_speed_noise ? 0 : speed_points;
    }
    file_write(path, (const char *)&now, sizeof now, 0644);
    text_free(&stored);
    free(path);
    return change;
}
