/* Decides how each allocator will run: linked in already, built as a worker, or loaded. */
#include <dlfcn.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/base/platform.h"
#include "driver/base/terminal.h"
#include "driver/toolchain/audit.h"
#include "driver/toolchain/csource.h"
#include "suite.h"

static Entrant *add_entrant(Suite *suite, Role role, char *name) {
    const Rules *rules = &suite->rules;
    bool checks_everything = suite->options.check_level >= 2; /* quadratic, and asked for */
    Entrant *entrant = &suite->entrants[suite->entrant_count++];
    *entrant = (Entrant){.name = name, .role = role, .shown = true};
    entrant->patience = (Patience){
        .hang_seconds = rules->hang_seconds,
        .blocked_seconds = 2 * rules->hang_seconds,
        .replay_seconds = checks_everything ? INFINITY : rules->replay_seconds,
        .deadline = suite->deadline,
        .output_bytes = MAX_OUTPUT,
    };
    entrant->traces = must_alloc(suite->trace_count, sizeof *entrant->traces);
    return entrant;
}

static char *name_of(Choice choice) {
    if (choice.mm != NULL)
        return must_copy(choice.mm);
    if (choice.fit != NULL && choice.place != NULL && !path_same(choice.fit, choice.place))
        return string_printf("%s+%s", choice.fit, choice.place);
    return must_copy(choice.fit ? choice.fit : choice.place ? choice.place : kit_build.source);
}

static bool linked_will_do(const Suite *suite, Choice choice) {
    const Options *options = &suite->options;
    return suite->linked && !choice.mm && !choice.fit && !choice.place && !options->cc &&
           !options->cflags.length && !options->m32 && !suite->counts_steps &&
           suite->rules.align == MM_ALIGNMENT;
}

static void use_linked(const Suite *suite, Entrant *entrant) {
    const char *source = entrant->recipe.sources.source;
    entrant->program.linked = suite->linked;
    entrant->built.symbols = must_copy(kit_build.symbols);
    entrant->built.log = must_copy(kit_build.warnings);
    if (path_is_file(source) && file_hash(0, source) != kit_build.source_hash)
        tell_user("%s has changed since mdriver was built; run make", source);
    else if (strcmp(kit_build.source, "mm.c") == 0 && path_is_file("mm.c") &&
             !path_same("mm.c", source))
        tell_user("running %s; for the file in this folder, add: --mm mm.c", source);
}

static void load_library(Entrant *entrant) {
    void *library = dlopen(entrant->built.path, RTLD_NOW | RTLD_LOCAL);
    entrant->program.linked = library ? dlsym(library, "mmkit_allocator") : NULL;
    if (entrant->program.linked == NULL) {
        free(entrant->built.log);
        entrant->built.log = string_printf("%s: %s\n", entrant->name, dlerror());
        entrant->built.status = BUILD_REJECTED;
    }
}

static void build(const Suite *suite, Entrant *entrant) {
    Built *built = &entrant->built;
    if (suite->in_process && suite->options.m32 && sizeof(void *) > 4)
        give_up(
            "one process cannot mix 32 and 64 bits; to debug, use: make MM=FILE.c CC='cc -m32'");
    terminal_progress("building %s", entrant->name);
    *built = build_allocator(&entrant->recipe, suite->in_process     ? FLAVOUR_LIBRARY
                                               : suite->counts_steps ? FLAVOUR_STEPS
                                                                     : FLAVOUR_PLAIN);
    terminal_clear_progress();
    if (built->status == BUILD_NO_TOOLS)
        give_up("cannot build %s: %s", entrant->name, built->log);
    if (built->used_clang_instead)
        entrant->recipe.cc = "clang";
    if (built->hint != NULL)
        words_add(&entrant->notes, built->hint);
    if (built->status == BUILD_DONE && suite->in_process)
        load_library(entrant);
    else
        entrant->program.path = built->path;

    Text log = {0};
    relay_add_defused(&log, built->log, strlen(built->log)); /* #warning can print anything */
    if (suite->chatter != NULL)
        fputs(text_string(&log), stderr);
    free(built->log);
    built->log = text_take(&log);
}

/* A file that holds both functions gives only the one that it was named for. */
static void note_unused(Entrant *entrant, const char *path, const char *function,
                        const char *option) {
    Text code = {0};
    Function definition;
    if (file_read(path, &code) &&
        csource_find_function(text_string(&code), function, &definition)) {
        char *note = string_printf("the %s in %s was not used; for that, add: %s %s", function,
                                   path, option, path);
        words_add(&entrant->notes, note);
        free(note);
    }
    text_free(&code);
}

static void enter_allocator(Suite *suite, Choice choice) {
    Entrant *entrant = add_entrant(suite, ROLE_ALLOCATOR, name_of(choice));
    entrant->choice = choice;
    entrant->recipe = suite_recipe(suite, choice);
    if (linked_will_do(suite, choice))
        use_linked(suite, entrant);
    else
        build(suite, entrant);
    audit_entrant(suite, entrant);
    if (choice.fit != NULL && choice.place == NULL)
        note_unused(entrant, choice.fit, "place", "--place");
    if (choice.place != NULL && choice.fit == NULL)
        note_unused(entrant, choice.place, "find_fit", "--fit");
    if (strstr(kit_build.cflags, "-O0 -DDEBUG") != NULL && !suite->counts_steps &&
        !suite->options.check_only)
        words_add(&entrant->notes,
                  "this is the debug build, which is slow; run make for a true score");
}

static void enter_peer(Suite *suite, const char *library) {
    if (kit_program() == NULL)
        give_up("--peer has to run mdriver again, and cannot find it");
    Entrant *peer = add_entrant(suite, ROLE_PEER, must_copy(path_name(library)));
    /* What is not a file here is a name for the loader to look up. */
    char *absolute = strcmp(library, EMPTY_PEER) != 0 ? realpath(library, NULL) : NULL;
    peer->program = (Program){.path = kit_program(), .peer = absolute ? absolute : library};
}

void entrants_enter(Suite *suite) {
    const Options *options = &suite->options;
    const char *inspector = options->choice_count == 1 && !options->confined && !suite->counts_steps
                                ? platform_inspector()
                                : NULL;
    if (inspector != NULL && !options->no_fork)
        tell_user("running under %s, so staying in one process", inspector);
    suite->in_process = options->no_fork || inspector != NULL;
    suite->deadline = options->seconds > 0 ? seconds_now() + options->seconds : INFINITY;

    suite->entrants = must_alloc(options->choice_count + options->peers.count + 1, sizeof(Entrant));
    for (size_t i = 0; i < options->choice_count; i++)
        enter_allocator(suite, options->choices[i]);
    if (options->check_only)
        return;
    for (size_t i = 0; i < options->peers.count; i++)
        enter_peer(suite, options->peers.items[i]);
    Entrant *libc = add_entrant(suite, ROLE_LIBC, must_copy("libc"));
    libc->shown = options->shows_libc;
    suite->libc = libc;
}

void entrants_add_command(const Suite *suite, const Entrant *entrant, Text *out) {
    const Options *options = &suite->options;
    text_add(out, options->confined || path_same(kit_folder(), ".") ? "./mdriver" : "mdriver");
    if (options->has_seed)
        text_printf(out, " --seed %" PRIu64, options->seed);
    if (options->confined) /* a student reads this, and has the course's rules in the handout */
        return;
    options_add_flag(out, "--mm", entrant->choice.mm);
    options_add_flag(out, "--fit", entrant->choice.fit);
    options_add_flag(out, "--place", entrant->choice.place);
    options_add_flag(out, "--rules", options->rules);
    options_add_build_flags(options, out);
    if (options->align != 0)
        text_printf(out, " --align %" PRIu64, options->align);
    if (options->max_heap != 0)
        text_printf(out, " --max-heap %" PRIu64, options->max_heap);
    if (options->check_level != 1)
        text_printf(out, " -d %u", options->check_level);
}
