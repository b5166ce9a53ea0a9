#include "build.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "audit.h"
#include "cache.h"
#include "compile.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/base/platform.h"

#define WORKER_FOLDER "driver/worker"
#define WORKER_FLAGS "-std=c11 -D_XOPEN_SOURCE=700 -O2 -g -gdwarf-4 -U_FORTIFY_SOURCE -w"
#define WORKER_FILES                                                                               \
    "memlib.c driver/worker/worker.c driver/worker/check.c driver/worker/timing.c "                \
    "driver/worker/edge.c driver/worker/copies.c driver/worker/tags.c "

static const struct {
    const char *worker_files;
    const char *flags;
    const char *wrapped; /* functions */
} flavours[] = {
    [FLAVOUR_PLAIN] = {WORKER_FILES "driver/worker/main_plain.c", "", ""},
    [FLAVOUR_LIBRARY] = {"", "-fPIC", ""},
    /* -O2 whatever the kit was built with, so that `make debug` does not change a score. */
    [FLAVOUR_STEPS] = {WORKER_FILES "driver/worker/main_steps.c", "-O2 -UDEBUG", COUNTED_FUNCTIONS},
    [FLAVOUR_WATCH] = {WORKER_FILES "driver/worker/main_watch.c driver/worker/shadow.c "
                                    "driver/worker/filing.c driver/worker/probes.c",
                       "-O0 -w -finstrument-functions -Dalways_inline=unused "
                       "-Dmem_sbrk=mmkit_probe_sbrk",
                       ""},
};

/* These turn each load, store and branch into a call to driver/worker/hooks.h. */
#define HOOK_FLAGS "-fsanitize=kernel-address -fsanitize-coverage=trace-pc "
#define GCC_HOOK_FLAGS                                                                             \
    HOOK_FLAGS "--param asan-instrumentation-with-call-threshold=0 --param asan-stack=0 --param "  \
               "asan-globals=0"
#define CLANG_HOOK_FLAGS                                                                           \
    HOOK_FLAGS "-mllvm -asan-instrumentation-with-call-threshold=0 -mllvm -asan-stack=0 -mllvm "   \
               "-asan-globals=0 -fsanitize-coverage=no-prune"

static bool is_clang(const Words *cc) {
    Words command = {0};
    Text macros = {0};
    words_add_all(&command, cc);
    words_split(&command, "-dM -E -x c /dev/null");
    process_run(&command, (Confinement){0}, &macros);
    bool clang = strstr(text_string(&macros), "__clang__") != NULL;
    text_free(&macros);
    words_free(&command);
    return clang;
}

static bool is_hooked(Flavour flavour) {
    return flavour == FLAVOUR_STEPS || flavour == FLAVOUR_WATCH;
}

static void add_compiler(Words *cc, const Recipe *recipe) {
    const char *command = recipe->cc ? recipe->cc : kit_build.cc;
    if (strchr(command, '/') != NULL && path_is_file(command))
        words_add(cc, command);
    else
        words_split(cc, command);
    Words extra = {0};
    words_split(&extra, kit_build.cflags);
    words_split(&extra, recipe->cflags ? recipe->cflags : "");
    if (recipe->m32 || words_contain(&extra, "-m32"))
        words_add(cc, "-m32");
    words_free(&extra);
}

/* Sorts the user's flags: libraries and other linker inputs mean nothing to a compile. */
static void add_flags(const Recipe *recipe, Flavour flavour, Words *compile, Words *link) {
    Words all = {0};
    words_split(&all, kit_build.cflags);
    words_split(&all, recipe->cflags ? recipe->cflags : "");
    for (size_t i = 0; i < all.count; i++) {
        const char *flag = all.items[i];
        bool link_only = string_listed(flag, "-l* -L* -Wl,*") ||
                         (flag[0] != '-' && (string_ends(flag, ".c") || string_ends(flag, ".o") ||
                                             string_ends(flag, ".a")));
        if (string_starts(flag, "-DMM_ALIGNMENT") ||
            (is_hooked(flavour) && string_listed(flag, "-fsanitize* -flto*")))
            continue;
        if (!link_only)
            words_add(compile, flag);
        if (link_only || string_listed(flag, "-f* -O* -static --coverage -pg"))
            words_add(link, flag);
    }
    char *alignment = string_printf("-DMM_ALIGNMENT=%" PRIu64, recipe->align);
    words_add(compile, alignment);
    words_split(compile, flavours[flavour].flags);
    free(alignment);
    words_free(&all);
}

static uint64_t worker_sources_hash(void) {
    static const char *const others[] = {"memlib.c",
                                         "memlib.h",
                                         "mm.h",
                                         "config.h",
                                         "driver/base/support.h",
                                         "driver/protocol/exchange.h",
                                         "driver/protocol/evidence.h",
                                         "driver/protocol/op.h",
                                         "driver/protocol/allocator.h"};
    char *folder = path_join(kit_folder(), WORKER_FOLDER);
    Words names = {0};
    folder_list(folder, &names);
    uint64_t hash = hash_string(0, WORKER_FLAGS);
    for (size_t i = 0; i < names.count + COUNT_OF(others); i++) {
        char *path = i < names.count ? path_join(folder, names.items[i])
                                     : path_join(kit_folder(), others[i - names.count]);
        hash = file_hash(hash, path);
        free(path);
    }
    words_free(&names);
    free(folder);
    return hash;
}

static uint64_t hash_named_files(uint64_t hash, const Words *flags) {
    for (size_t i = 0; i < flags->count; i++)
        hash = flags->items[i][0] == '-' ? hash : file_hash(hash, flags->items[i]);
    return hash;
}

uint64_t build_tools_hash(const Recipe *recipe) {
    Words cc = {0};
    add_compiler(&cc, recipe);
    uint64_t hash = hash_string(compile_identity(&cc) + worker_sources_hash(), recipe->cflags);
    words_free(&cc);
    Words flags = {0};
    words_split(&flags, recipe->cflags ? recipe->cflags : "");
    hash = hash_named_files(hash, &flags);
    words_free(&flags);
    return hash_string(hash, kit_build.cflags);
}

/* Adds the worker's objects to a link command. They are the kit's own, so they are compiled
 * without confinement. */
static bool add_worker(Compiler *compiler, Flavour flavour, Words *link) {
    uint64_t tools = compile_identity(&compiler->job->cc) + worker_sources_hash();
    char *draft = path_join(compiler->folder, "worker.o");
    Words files = {0};
    words_split(&files, flavours[flavour].worker_files);
    bool compiled = true;
    for (size_t i = 0; compiled && i < files.count; i++) {
        char *object = cache_path(hash_string(tools, files.items[i]), ".o");
        char *source = path_join(kit_folder(), files.items[i]);
        Words command = {0};
        words_add_all(&command, &compiler->job->cc);
        words_split(&command, WORKER_FLAGS);
        const char *const rest[] = {"-I", kit_folder(), "-c", source, "-o", draft};
        for (size_t j = 0; j < COUNT_OF(rest); j++)
            words_add(&command, rest[j]);
        if (!cache_has(object)) {
            compiled = process_run(&command, (Confinement){0}, &compiler->log) == 0;
            if (compiled)
                file_must_copy(draft, object, 0644);
        }
        words_add(link, object);
        words_free(&command);
        free(source);
        free(object);
    }
    words_free(&files);
    free(draft);
    return compiled;
}

static bool link_allocator(Compiler *compiler, Flavour flavour, const Words *flags,
                           const char *output) {
    Words command = {0};
    words_add_all(&command, &compiler->job->cc);
    words_add(&command, compiler->object);
    bool linked = add_worker(compiler, flavour, &command);
    words_add_all(&command, flags);
    platform_link_flags(&command, flavour == FLAVOUR_LIBRARY, flavours[flavour].wrapped);
    words_add(&command, "-o");
    words_add(&command, output);
    linked = linked && compile_run(compiler, &command);
    words_free(&command);
    return linked;
}

/* Can this compiler make any program at all? If not, the allocator is not to blame. */
static bool tools_work(Compiler *compiler, Text *complaint) {
    static const char program[] = "#include <errno.h>\nint main(void) { return errno; }\n";
    char *source = path_join(compiler->folder, "probe.c");
    char *output = path_join(compiler->folder, "probe");
    Words command = {0};
    words_add_all(&command, &compiler->job->cc);
    words_add(&command, source);
    words_add(&command, "-o");
    words_add(&command, output);
    bool works = file_write(source, program, strlen(program), 0644) &&
                 process_run(&command, (Confinement){0}, complaint) == 0;
    words_free(&command);
    free(output);
    free(source);
    return works;
}

static void explain_failure(Compiler *compiler, Built *built) {
    const Words *cc = &compiler->job->cc;
    Text complaint = {0};
    built->status = tools_work(compiler, &complaint) ? BUILD_REJECTED : BUILD_NO_TOOLS;
    char *found = path_of_command(cc->items[0]);
    if (built->status == BUILD_REJECTED)
        built->log = text_take(&compiler->log);
    else if (found == NULL)
        built->log = string_printf("the compiler %s is not installed; install it, or name another "
                                   "with --cc",
                                   cc->items[0]);
    else if (words_contain(cc, "-m32"))
        built->log = string_printf("32-bit support is not installed for %s; on Debian and Ubuntu "
                                   "run: sudo apt-get install gcc-multilib",
                                   cc->items[0]);
    else
        built->log = string_printf("%s cannot build even an empty program:\n%s", cc->items[0],
                                   text_string(&complaint));
    free(found);
    text_free(&complaint);
}

/* The entry is the program, and beside it the log and the symbols with a NUL between. */
static bool fetch_or_make(Compiler *compiler, Flavour flavour, const Words *link, Built *built) {
    uint64_t key = words_hash(compiler->key + worker_sources_hash() + flavour, link);
    key = hash_named_files(key, link);
    built->path = cache_path(key, "");
    char *notes_path = cache_path(key, ".txt");
    char *output = string_printf("%s.out", compiler->object);
    Text notes = {0};
    bool made = cache_has(built->path) && cache_has(notes_path) && file_read(notes_path, &notes) &&
                strlen(text_string(&notes)) < notes.length;
    if (!made && compile_object(compiler) && link_allocator(compiler, flavour, link, output)) {
        char *symbols = compile_symbols(compiler->object);
        text_free(&notes);
        text_printf(&notes, "%s%c%s", text_string(&compiler->log), '\0', symbols);
        file_must_copy(output, built->path, 0755);
        file_must_write(notes_path, &notes);
        cache_trim();
        free(symbols);
        made = true;
    }
    if (made) {
        built->log = must_copy(text_string(&notes));
        built->symbols = must_copy(text_string(&notes) + strlen(built->log) + 1);
    }
    text_free(&notes);
    free(output);
    free(notes_path);
    return made;
}

static Built build_with(const Recipe *recipe, Flavour flavour) {
    Compilation job = {.sources = recipe->sources, .confined = recipe->confined};
    Words link = {0};
    job.sources.kit = kit_folder();
    add_compiler(&job.cc, recipe);
    add_flags(recipe, flavour, &job.flags, &link);
    if (is_hooked(flavour))
        words_split(&job.flags, is_clang(&job.cc) ? CLANG_HOOK_FLAGS : GCC_HOOK_FLAGS);

    Built built = {.status = BUILD_DONE};
    Compiler compiler;
    if (!compile_prepare(&compiler, &job) || !fetch_or_make(&compiler, flavour, &link, &built))
        explain_failure(&compiler, &built);
    if (flavour == FLAVOUR_STEPS)
        built.uncountable = audit_uncountable(text_string(&compiler.preprocessed));
    compile_finish(&compiler);
    words_free(&job.cc);
    words_free(&job.flags);
    words_free(&link);
    return built;
}

static char *hint_from_log(const char *log, bool has_clang) {
    if (strstr(log, "undefined reference to `mem_") != NULL)
        return must_copy("the kit's own memlib is used, not a copy beside the allocator; move any "
                         "function that was added there into the allocator");
    if (!has_clang && strstr(log, "initializer element is not constant") != NULL)
        return must_copy("clang, the cmu2016 kit's compiler, accepts such initializers; install "
                         "it and add: --cc clang");
    return NULL;
}

Built build_allocator(const Recipe *recipe, Flavour flavour) {
    Built built = build_with(recipe, flavour);
    if (built.status != BUILD_REJECTED)
        return built;
    char *clang = path_of_command("clang");
    bool has_clang = clang != NULL;
    free(clang);
    const char *cc = recipe->cc ? recipe->cc : kit_build.cc;
    built.hint = hint_from_log(built.log, has_clang);
    if (built.hint || !has_clang || strstr(cc, "clang") || strstr(built.log, "was stopped"))
        return built;

    Recipe other = *recipe;
    other.cc = "clang";
    other.m32 = recipe->m32 || strstr(cc, "-m32") != NULL;
    Built by_clang = build_with(&other, flavour);
    if (by_clang.status == BUILD_DONE && recipe->cc == NULL) {
        build_free(&built);
        by_clang.used_clang_instead = true;
        by_clang.hint = string_printf("only clang accepts %s, so clang built it; to go straight "
                                      "there, add: --cc clang",
                                      recipe->sources.source);
        return by_clang;
    }
    if (by_clang.status == BUILD_DONE)
        built.hint =
            string_printf("only clang accepts %s; use: --cc clang", recipe->sources.source);
    build_free(&by_clang);
    return built;
}

void build_free(Built *built) {
    free(built->path);
    free(built->log);
    free(built->symbols);
    free(built->hint);
    *built = (Built){0};
}
