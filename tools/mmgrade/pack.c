/* Makes the students' handout, and the packages that Gradescope and Autolab run. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "archive.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/toolchain/csource.h"
#include "mmgrade.h"

#define TEMPLATES "tools/mmgrade/package/"
#define COMMON_FILES                                                                               \
    "Makefile LICENSE config.h mm.h memlib.c memlib.h mdriver.c driver rules tools/mmcc.c "
#define HANDOUT_FILES COMMON_FILES "tools/mmtrace docs/student.md docs/mdriver.md docs/traces.md"
#define GRADER_FILES COMMON_FILES "mm.c tools/mmgrade"

typedef struct {
    const Suite *suite;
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

static void add_tree(Package *package, const char *name) {
    char *path = kit_path(name);
    Words children = {0};
    if (!folder_list(path, &children))
        add_as(package, name, package->folder, name);
    for (size_t i = 0; i < children.count; i++) {
        char *child = path_join(name, children.items[i]);
        if (children.items[i][0] != '.' && !string_ends(child, "~"))
            add_tree(package, child);
        free(child);
    }
    words_free(&children);
    free(path);
}

/* The kit's sources, the traces, and the rules in force as course.rules, which it then uses. */
static void add_kit(Package *package, const char *files, bool with_hidden) {
    const Suite *suite = package->suite;
    Words names = {0};
    words_split(&names, files);
    for (size_t i = 0; i < names.count; i++)
        add_tree(package, names.items[i]);
    words_free(&names);

    Text rules = {0};
    text_add(
        &rules,
        "# This course's rules. mdriver and mmgrade read them unless --rules says otherwise.\n");
    rules_format(&suite->rules, &rules);
    text_add(&rules, "trace_dir = traces\n");
    for (const SuiteTrace *t = suite->traces; t != suite->traces + suite->trace_count; t++) {
        if (t->rule.hidden && !with_hidden)
            continue;
        if (words_contain(&names, t->name) || !string_ends(t->name, ".rep"))
            give_up("cannot pack %s: each trace needs a name of its own, ending in .rep",
                    t->trace.path);
        words_add(&names, t->name);
        rules_format_trace(&suite->rules, &t->rule, t->name, &rules);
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

static void replace_body(Text *code, const char *name, const char *body) {
    Function function;
    if (!csource_find_function(text_string(code), name, &function))
        give_up("the kit's mm.c has no %s to leave as an exercise", name);
    Text changed = {0};
    text_printf(&changed, "%.*s%s%s", (int)(function.body - code->bytes), code->bytes, body,
                function.end);
    text_free(code);
    *code = changed;
}

/* Students must build as the grader does. The Makefile includes this file if it is there. */
static void add_build_flags(Package *package) {
    const Options *options = &package->suite->options;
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
    add_kit(package, HANDOUT_FILES, false);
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
    const Options *options = &package->suite->options;
    package->folder = "kit";
    add_kit(package, GRADER_FILES, true);
    Text script = {0};
    text_printf(&script, "set -- -s %g", options->seconds > 0 ? options->seconds : usual_seconds);
    options_add_build_flags(options, &script);
    if (options->has_seed)
        text_printf(&script, " --seed %" PRIu64, options->seed);
    text_add(&script, " \"$@\"\n");
    archive_add(&package->archive, must_copy("kit/options.sh"), &script, false);
}

static void pack_autolab(Package *package) {
    Text text = {0};
    add_grader(package, 100);
    sheet_autolab(&package->suite->rules, &(Grade){0}, &text);
    archive_add(&package->archive, must_copy("kit/no-score.json"), &text, false);
    archive_tar(&package->archive, &text);
    archive_free(&package->archive);
    archive_add(&package->archive, must_copy("autograde.tar"), &text, false);
    add_as(package, TEMPLATES "autograde-Makefile", "", "autograde-Makefile");
}

void pack(const Suite *suite, const char *kind, bool exercises, const char *path) {
    Package package = {.suite = suite};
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
