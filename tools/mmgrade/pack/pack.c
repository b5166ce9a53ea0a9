#include "pack.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "archive.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/run/allocators.h"
#include "tools/mmgrade/download/handout.h"
#include "tools/mmgrade/gradebook/sheets.h"

#define TEMPLATES "tools/mmgrade/pack/"

typedef struct {
    const Plan *plan;
    Archive archive;
    const char *folder; /* of the kit, within the archive */
} Package;

/* An instructor may have written notes, or hidden traces, into one of the kit's own rules files. */
static void keep_public_settings(Text *rules) {
    char *all = text_take(rules);
    for (char *rest = NULL, *line = strtok_r(all, "\r\n", &rest); line;
         line = strtok_r(NULL, "\r\n", &rest)) {
        line[strcspn(line, "#")] = '\0';
        if (strchr(line, '=') != NULL && strstr(line, "hidden") == NULL)
            text_printf(rules, "%s\n", line);
    }
    free(all);
}

static void add_as(Package *package, const char *kit_name, const char *folder, const char *name) {
    char *path = kit_path(kit_name);
    Text contents = {0};
    file_must_read(path, &contents);
    if (string_ends(name, ".rules"))
        keep_public_settings(&contents);
    archive_add(&package->archive, path_join(folder, name), &contents,
                string_starts(text_string(&contents), "#!"));
    free(path);
}

/* Adds the files that driver/kit_files.txt gives to this recipient. */
static void add_listed(Package *package, const char *recipient) {
    char *path = kit_path("driver/kit_files.txt");
    Text list = {0};
    Words names = {0};
    file_must_read(path, &list);
    for (char *line = strtok(list.bytes, "\r\n"); line != NULL; line = strtok(NULL, "\r\n")) {
        const char *found = strstr(line, recipient);
        if (*line != '#' && found != NULL && found < strchr(line, ' '))
            kit_list(strchr(line, ' '), &names);
    }
    for (size_t i = 0; i < names.count; i++)
        add_as(package, names.items[i], package->folder, names.items[i]);
    words_free(&names);
    text_free(&list);
    free(path);
}

/* The kit's sources, the traces, and the rules in force as course.rules, which it then uses. */
static void add_kit(Package *package, const char *recipient, bool with_hidden) {
    const Plan *plan = package->plan;
    add_listed(package, recipient);

    Words names = {0};
    Text rules = {0};
    text_add(
        &rules,
        "# This course's rules. mdriver and mmgrade read them unless --rules says otherwise.\n");
    Rules packed = plan->rules;
    if (packed.compiler == FAMILY_ANY && !with_hidden) /* The handout is told who grades it. */
        packed.compiler = (int)allocator_compiler(plan);
    rules_format(&packed, &rules);
    text_add(&rules, "trace_dir = traces\n");
    for (const ListedTrace *t = plan->published.items;
         t != plan->published.items + plan->published.count; t++) {
        if (t->rule.hidden && !with_hidden)
            continue;
        if (words_contain(&names, t->name) || !string_ends(t->name, ".rep"))
            give_up("cannot pack %s: each trace needs a name of its own, ending in .rep",
                    t->trace.path);
        words_add(&names, t->name);
        rules_format_trace(&plan->rules, &t->rule, t->name, &rules);
        Text contents = {0};
        file_must_read(t->trace.path, &contents);
        archive_add(&package->archive, string_printf("%s/traces/%s", package->folder, t->name),
                    &contents, false);
    }
    if (names.count == 0)
        give_up("every trace is hidden, so students would have none to run");
    archive_add(&package->archive, path_join(package->folder, "course.rules"), &rules, false);
    words_free(&names);
}

/* Students must build as the grader does. The Makefile includes this file if it is there. */
static void add_build_flags(Package *package) {
    const Settings *options = &package->plan->settings;
    Text settings = {0};
    if (options->cc != NULL)
        text_printf(&settings, "CC = %s\n", options->cc);
    if (options->cflags.length > 0 || options->m32)
        text_printf(&settings, "CFLAGS += %s%s\n", text_string(&options->cflags),
                    options->m32 ? " -m32" : "");
    if (settings.length > 0)
        archive_add(&package->archive, path_join(package->folder, "course.mk"), &settings, false);
}

static void pack_handout(Package *package, bool exercises) {
    package->folder = "malloclab-handout";
    add_kit(package, "handout", false);
    add_build_flags(package);
    add_as(package, TEMPLATES "README.md", package->folder, "README.md");
    add_as(package, "mm.c", package->folder, "mm.c");
    Text *code = &package->archive.members[package->archive.count - 1].contents;
    if (exercises && !handout_leave_exercises(code))
        give_up("the kit's mm.c has no find_fit and place to leave as exercises");
}

/* grade.sh runs mmgrade with the options that have no place in a rules file. The usual seconds of
 * CPU time fit within the service's own limit; with a seed, the two passes share them. */
static void add_grader(Package *package, double usual_seconds) {
    const Settings *options = &package->plan->settings;
    package->folder = "kit";
    add_kit(package, "grader", true);
    Text script = {0};
    text_printf(&script, "set -- -s %g",
                options->seconds > 0 ? options->seconds : usual_seconds / (1 + options->has_seed));
    plan_add_build_flags(options, &script);
    if (options->has_seed)
        text_printf(&script, " --seed %" PRIu64, options->seed);
    text_add(&script, " \"$@\"\n");
    archive_add(&package->archive, must_copy("kit/options.sh"), &script, false);
}

static void pack_autolab(Package *package) {
    Text text = {0};
    add_grader(package, 120);
    sheet_autolab_line(&package->plan->rules, &(Grade){0}, &text);
    archive_add(&package->archive, must_copy("kit/no-score.json"), &text, false);
    archive_tar(&package->archive, &text);
    archive_free(&package->archive);
    archive_add(&package->archive, must_copy("autograde.tar"), &text, false);
    add_as(package, TEMPLATES "autograde-Makefile", "", "autograde-Makefile");
}

/* Prints a line for each folder. The driver's many files are only counted. */
static void list_contents(const Archive *archive) {
    Words folders = {0};
    size_t driver_files = 0;
    for (const Member *m = archive->members; m != archive->members + archive->count; m++) {
        char *folder = path_folder(m->name);
        driver_files += strstr(m->name, "/driver/") != NULL;
        if (strstr(m->name, "/driver/") == NULL && !words_contain(&folders, folder))
            words_add(&folders, folder);
        free(folder);
    }
    for (size_t i = 0; i < folders.count; i++) {
        int column = printf("  %s/:", folders.items[i]);
        for (const Member *m = archive->members; m != archive->members + archive->count; m++) {
            char *folder = path_folder(m->name);
            if (strcmp(folder, folders.items[i]) == 0) {
                column = column > 76 ? printf("\n     ") : column;
                column += printf(" %s", path_name(m->name));
            }
            free(folder);
        }
        putchar('\n');
    }
    if (driver_files > 0)
        printf("  and the %zu files of driver/\n", driver_files);
    words_free(&folders);
}

void pack(const Plan *plan, const char *kind, bool exercises, const char *path) {
    Package package = {.plan = plan};
    bool is_gradescope = strcmp(kind, "gradescope") == 0;
    if (strcmp(kind, "handout") == 0) {
        pack_handout(&package, exercises);
    } else if (is_gradescope) {
        add_grader(&package, 240);
        add_as(&package, TEMPLATES "setup.sh", "", "setup.sh");
        add_as(&package, TEMPLATES "run_autograder", "", "run_autograder");
    } else {
        pack_autolab(&package);
    }
    Text bytes = {0};
    archive_as_named(&package.archive, is_gradescope ? ".zip" : path, &bytes);
    file_must_write(path, &bytes);
    printf("wrote %s\n", path);
    list_contents(&package.archive);
    if (strcmp(kind, "handout") == 0 && !handout_is_original())
        tell_user(
            "warning: the mm.c in it is not the one that the kit came with. If it is your own "
            "solution, put the original back and pack again");
    text_free(&bytes);
    archive_free(&package.archive);
}
