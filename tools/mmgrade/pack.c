#include "pack.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "archive.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/toolchain/code.h"
#include "sheets.h"

#define TEMPLATES "tools/mmgrade/package/"

typedef struct {
    const Plan *plan;
    Archive archive;
    const char *folder; /* of the kit, within the archive */
} Package;

static void add_as(Package *package, const char *kit_name, const char *folder, const char *name) {
    char *path = kit_path(kit_name);
    Text contents = {0};
    file_must_read(path, &contents);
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
    rules_format(&plan->rules, &rules);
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

static void replace_body(Text *source, const char *name, const char *body) {
    Code code = code_read(text_take(source));
    const Function *function = code_function(&code, name);
    if (function == NULL || code.tokens[function->body].partner == function->body)
        give_up("the kit's mm.c has no %s to leave as an exercise", name);
    const char *start = code.tokens[function->body].start;
    text_printf(source, "%.*s%s%s", (int)(start - code.text), code.text, body,
                code.tokens[code.tokens[function->body].partner].start + 1);
    code_free(&code);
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
    if (!exercises)
        return;
    Text *code = &package->archive.members[package->archive.count - 1].contents;
    replace_body(code, "find_fit",
                 "{\n    /* Exercise: search the heap. Until then nothing is reused, and every "
                 "request grows it. */\n"
                 "    (void)asize;\n    return NULL;\n}");
    replace_body(
        code, "place",
        "{\n    /* Exercise: split the block. Until then every request takes all of it. */\n"
        "    (void)asize;\n    set_tags(bp, GET_SIZE(HDRP(bp)), true);\n}");
}

/* grade.sh runs mmgrade with the options that have no place in a rules file. */
static void add_grader(Package *package, double usual_seconds) {
    const Settings *options = &package->plan->settings;
    package->folder = "kit";
    add_kit(package, "grader", true);
    Text script = {0};
    text_printf(&script, "set -- -s %g", options->seconds > 0 ? options->seconds : usual_seconds);
    plan_add_build_flags(options, &script);
    if (options->has_seed)
        text_printf(&script, " --seed %" PRIu64, options->seed);
    text_add(&script, " \"$@\"\n");
    archive_add(&package->archive, must_copy("kit/options.sh"), &script, false);
}

static void pack_autolab(Package *package) {
    Text text = {0};
    add_grader(package, 100);
    sheet_autolab(&package->plan->rules, &(Grade){0}, &text);
    archive_add(&package->archive, must_copy("kit/no-score.json"), &text, false);
    archive_tar(&package->archive, &text);
    archive_free(&package->archive);
    archive_add(&package->archive, must_copy("autograde.tar"), &text, false);
    add_as(package, TEMPLATES "autograde-Makefile", "", "autograde-Makefile");
}

void pack(const Plan *plan, const char *kind, bool exercises, const char *path) {
    Package package = {.plan = plan};
    bool is_gradescope = strcmp(kind, "gradescope") == 0;
    if (strcmp(kind, "handout") == 0) {
        pack_handout(&package, exercises);
    } else if (is_gradescope) {
        add_grader(&package, 400);
        add_as(&package, TEMPLATES "setup.sh", "", "setup.sh");
        add_as(&package, TEMPLATES "run_autograder", "", "run_autograder");
    } else {
        pack_autolab(&package);
    }
    Text bytes = {0};
    archive_as_named(&package.archive, is_gradescope ? ".zip" : path, &bytes);
    file_must_write(path, &bytes);
    printf("wrote %s\n", path);
    text_free(&bytes);
    archive_free(&package.archive);
}
