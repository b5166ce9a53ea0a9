#include "plan.h"

#include "driver/base/files.h"

Plan plan_make(const Settings *settings) {
    Plan plan = {.settings = *settings};
    Rules *rules = &plan.rules;
    rules_load(rules, settings->rules);
    rules->align = settings->align ? settings->align : rules->align;
    rules->max_heap = settings->max_heap ? settings->max_heap : rules->max_heap;
    if (settings->is_grading && settings->has_cost)
        rules->grade_by = (int)settings->cost;
    plan.counts_steps =
        (settings->is_grading ? (Cost)rules->grade_by : settings->cost) == COST_STEPS;

    plan.published = trace_set_load(rules, &settings->trace_files, settings->trace_folder);
    for (size_t i = 0; settings->is_grading && i < plan.published.count; i++) {
        ListedTrace *trace = &plan.published.items[i];
        trace->path = path_join("traces", trace->name); /* That is where the handout has it. */
    }
    plan.traces = settings->has_seed
                      ? trace_set_varied(&plan.published, settings->seed, rules->max_heap)
                      : plan.published;
    return plan;
}

void plan_add_build_flags(const Settings *settings, Text *out) {
    text_add_option(out, "--cc", settings->cc);
    text_add_option(out, "--cflags", settings->cflags.bytes);
    if (settings->m32)
        text_add(out, " --m32");
}
