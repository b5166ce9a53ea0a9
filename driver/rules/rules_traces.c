/* Applies the rules' trace list to the files on disk. */
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "rules.h"

static bool matches(const char *pattern, const char *path) {
    return strcmp(path_name(pattern), path_name(path)) == 0 ||
           fnmatch(path_name(pattern), path_name(path), FNM_PERIOD) == 0;
}

static bool names_folder(const TraceRule *rule) {
    return strchr(rule->pattern + (string_starts(rule->pattern, "./") ? 2 : 0), '/') != NULL;
}

static bool matches_with_folder(const TraceRule *rule, const char *path) {
    char *wanted = path_folder(rule->pattern);
    char *folder = path_folder(path);
    bool same = names_folder(rule) && strcmp(path_name(wanted), path_name(folder)) == 0;
    free(wanted);
    free(folder);
    return same && matches(rule->pattern, path);
}

/* secret/x.rep speaks only of files in a folder of that name, and *.rep only of the others. */
static bool applies(const Rules *rules, const TraceRule *rule, const char *path) {
    if (names_folder(rule))
        return matches_with_folder(rule, path);
    for (size_t i = 0; i < rules->trace_count; i++) {
        if (matches_with_folder(&rules->traces[i], path))
            return false;
    }
    return matches(rule->pattern, path);
}

TraceRule rules_for_trace(const Rules *rules, const char *path) {
    TraceRule all = {
        .weight = WEIGHT_FROM_HEADER, .min_util = rules->min_util, .min_kops = rules->min_kops};
    for (size_t i = 0; i < rules->trace_count; i++) {
        const TraceRule *rule = &rules->traces[i];
        if (!applies(rules, rule, path))
            continue;
        all.hidden = all.hidden || rule->hidden;
        all.weight = rule->weight != WEIGHT_FROM_HEADER ? rule->weight : all.weight;
        all.min_util = rule->min_util >= 0 ? rule->min_util : all.min_util;
        all.min_kops = rule->min_kops >= 0 ? rule->min_kops : all.min_kops;
    }
    return all;
}

static bool is_listed(const Words *paths, const char *path) {
    for (size_t i = 0; i < paths->count; i++) {
        if (strcmp(path_name(paths->items[i]), path_name(path)) == 0 &&
            path_same(paths->items[i], path))
            return true;
    }
    return false;
}

static size_t add_matches(const char *base, const char *pattern, Words *paths) {
    char *whole = path_join(base, pattern);
    char *folder = path_folder(whole);
    Words names = {0};
    size_t found = 0;
    folder_list(folder, &names);
    for (size_t i = 0; i < names.count; i++) {
        char *path = path_join(folder, names.items[i]);
        if (matches(pattern, path) && !path_is_folder(path)) {
            found++;
            if (!is_listed(paths, path))
                words_add(paths, path);
        }
        free(path);
    }
    words_free(&names);
    free(folder);
    free(whole);
    return found;
}

void rules_list_traces(const Rules *rules, const char *folder, Words *paths) {
    char *own = kit_path("traces");
    if (folder == NULL)
        folder = rules->trace_dir;
    /* The old kits look in ./traces, and so do their users. */
    bool local = rules->trace_count > 0 && rules->trace_label != LABEL_PATH;
    if (folder == NULL)
        folder = local && path_is_folder("traces") ? "traces" : own;
    Words names = {0};
    if (!folder_list(folder, &names))
        give_up("cannot read the trace folder %s: %s", folder, strerror(errno));
    words_free(&names);

    if (rules->trace_count == 0)
        add_matches(folder, "*.rep", paths);
    for (size_t i = 0; i < rules->trace_count; i++) {
        const TraceRule *rule = &rules->traces[i];
        if (add_matches(folder, rule->pattern, paths) == 0 && !rule->optional)
            give_up("the %s rules list %s, which is not in %s; name the folder that has the "
                    "course's traces with -t DIR",
                    rules->name, rule->pattern, folder);
    }
    if (paths->count == 0)
        give_up("there are no .rep files in %s", folder);
    free(own);
}
