#include "build.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cache.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "hidden_work.h"
#include "object_file.h"

#define WORKER_FLAGS                                                                               \
    "-std=c11 -D_XOPEN_SOURCE=700 -D_DARWIN_C_SOURCE= -O2 -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=0 "  \
    "-w"
#define WORKER_FILES                                                                               \
    "../../memlib.c worker.c check.c timing.c edge.c copies.c memory_calls.c pages.c "

/* The allocator's own names must not take the place of a real program's. */
#define PRELOAD_FLAGS "-fPIC -fvisibility=hidden"

/* A verdict or a step count must not depend on how the kit was built, by `make debug` for one. */
#define FIXED_FLAGS "-O2 -UDEBUG"
#define SEPARATE_FLAGS                                                                             \
    "-w -fPIC -fno-common -ffunction-sections -fdata-sections -fvisibility=hidden"

/* These turn each load and store, and each branch, into a call to the worker. */
#define GCC_ACCESS_FLAGS                                                                           \
    "-fsanitize=kernel-address --param asan-instrumentation-with-call-threshold=0 --param "        \
    "asan-stack=0 --param asan-globals=0"
/* For Apple's systems, clang refuses this sanitizer unless the flag goes straight to its inner
 * stage. */
#define CLANG_ACCESS_FLAGS                                                                         \
    "-Xclang -fsanitize=kernel-address -Xclang -fsanitize-recover=kernel-address -mllvm "          \
    "-asan-instrumentation-with-call-threshold=0 -mllvm -asan-stack=0 -mllvm -asan-globals=0"
#define GCC_BRANCH_FLAGS "-fsanitize-coverage=trace-pc"
#define CLANG_BRANCH_FLAGS "-fsanitize-coverage=trace-pc,no-prune"

typedef enum {
    LINK_PROGRAM,
    LINK_LIBRARY,
    LINK_PRELOAD,
    LINK_REACHABLE, /* a library of only what its exported symbols lead to */
} LinkKind;

/* For ELF, and for Mach-O. With -Bsymbolic, a library's calls of mm_malloc do not land in the one
 * inside mdriver. */
static const char *const link_flags[][2] = {
    [LINK_PROGRAM] = {"-lm -ldl", "-lm"},
    [LINK_LIBRARY] = {"-shared -Wl,-Bsymbolic -lm", "-shared -undefined dynamic_lookup -lm"},
    [LINK_PRELOAD] = {"-shared -Wl,-z,defs -pthread -lm", "-shared -lm"},
    [LINK_REACHABLE] = {"-shared -nostdlib -Wl,--gc-sections",
                        "-shared -undefined dynamic_lookup -Wl,-dead_strip"},
};

typedef enum { HOOKS_NONE, HOOKS_ACCESSES, HOOKS_ALL } Hooks;

typedef struct {
    const char *worker_files; /* in driver/worker */
    const char *flags;
    LinkKind link;
    Hooks hooks;
} Method;

static const Method methods[] = {
    [FLAVOUR_PLAIN] = {WORKER_FILES "main_plain.c", "", LINK_PROGRAM, HOOKS_NONE},
    [FLAVOUR_LIBRARY] = {"memory_calls.c", "-fPIC", LINK_LIBRARY, HOOKS_NONE},
    [FLAVOUR_PRELOAD] = {"../../memlib.c requests.c preload.c pages.c", PRELOAD_FLAGS, LINK_PRELOAD,
                         HOOKS_NONE},
    [FLAVOUR_STEPS] = {WORKER_FILES "main_steps.c counted_calls.c", FIXED_FLAGS, LINK_PROGRAM,
                       HOOKS_ALL},
    [FLAVOUR_WATCH] =
        {WORKER_FILES "main_watch.c globals.c",
         "-O0 -g0 -Wno-all -Wtype-limits -Wempty-body -Wshadow -Dmem_sbrk=mmkit_watch_sbrk "
         "-Dmem_read=mmkit_watch_read -Dmem_write=mmkit_watch_write "
         "-Dmem_pages_map=mmkit_watch_map -Dmem_pages_unmap=mmkit_watch_unmap",
         LINK_PROGRAM, HOOKS_ACCESSES},
    [FLAVOUR_MUTANTS] = {WORKER_FILES "main_mutant.c globals.c", "-O0 -g0 -w -pipe", LINK_PROGRAM,
                         HOOKS_NONE},
    [FLAVOUR_REACHABLE] = {"", FIXED_FLAGS, LINK_REACHABLE, HOOKS_NONE},
    [FLAVOUR_REACHABLE_STEPS] = {"", FIXED_FLAGS, LINK_REACHABLE, HOOKS_ALL},
};

typedef struct {
    const Method *method;
    CompileJob job;
    Words link_flags;
    Compilation compilation;
    bool worker_failed;
} Builder;

static bool is_optimized_as_usual(const Words *flags) {
    bool usual = false;
    for (size_t i = 0; i < flags->count; i++) {
        if (string_listed(flags->items[i], "-O* -fsanitize=address* -flto*"))
            usual = strcmp(flags->items[i], "-O2") == 0;
    }
    return usual && !words_contain(flags, "-DDEBUG");
}

/* Sorts the user's flags: libraries and other linker inputs mean nothing to a compile. */
static void add_flags(Builder *builder, const Recipe *recipe) {
    CompileJob *job = &builder->job;
    bool takes_sanitizers =
        builder->method == &methods[FLAVOUR_PLAIN] || builder->method->link == LINK_LIBRARY;
    Words all = {0};
    words_split(&all, kit_build.cflags);
    words_split(&all, recipe->cflags ? recipe->cflags : "");
    for (size_t i = 0; i < all.count; i++) {
        const char *flag = all.items[i];
        bool link_only = string_listed(flag, "-l* -L* -Wl,*") ||
                         (flag[0] != '-' && (string_ends(flag, ".c") || string_ends(flag, ".o") ||
                                             string_ends(flag, ".a")));
        if (string_starts(flag, "-DMM_ALIGNMENT") ||
            (!takes_sanitizers && string_listed(flag, "-fsanitize* -fno-sanitize* -flto*")))
            continue;
        if (!link_only)
            words_add(&job->flags, flag);
        if ((link_only || string_listed(flag, "-f* -O* -static --coverage -pg")) &&
            builder->method->link != LINK_REACHABLE)
            words_add(&builder->link_flags, flag);
    }
    if (recipe->m32 || words_contain(&all, "-m32"))
        words_add(&job->cc, "-m32");
    words_printf(&job->flags, "-DMM_ALIGNMENT=%" PRIu64, recipe->align);
    words_split(&job->flags, recipe->drops_assertions ? "-DNDEBUG=" : "");
    words_split(&job->flags, builder->method->flags);
    bool is_clang = compile_is_clang(&job->cc);
    if (builder->method->hooks >= HOOKS_ACCESSES)
        words_split(&job->flags, is_clang ? CLANG_ACCESS_FLAGS : GCC_ACCESS_FLAGS);
    if (builder->method->hooks == HOOKS_ALL)
        words_split(&job->flags, is_clang ? CLANG_BRANCH_FLAGS : GCC_BRANCH_FLAGS);
    if (is_clang) /* A build of mutants has to show every one that does not compile. */
        words_add(&job->flags, "-ferror-limit=0");
    words_free(&all);
}

static void mark_hidden_work(const Code *code, Edits *edits, void *context) {
    (void)context;
    hidden_work_mark(code, edits);
}

/* Returns false if even the preprocessor fails. */
static bool begin(Builder *builder, const Recipe *recipe, Flavour flavour) {
    *builder = (Builder){.method = &methods[flavour],
                         .job = {.sources = recipe->sources,
                                 .rewriter = recipe->rewriter,
                                 .confined = recipe->confined}};
    CompileJob *job = &builder->job;
    const char *cc = recipe->cc ? recipe->cc : kit_build.cc;
    if (strchr(cc, '/') != NULL && path_is_file(cc))
        words_add(&job->cc, cc);
    else
        words_split(&job->cc, cc);
    job->sources.kit = kit_folder();
    add_flags(builder, recipe);
    if (builder->method->link == LINK_REACHABLE) {
        job->rewriter = (Rewriter){mark_hidden_work, NULL};
        job->late_flags = SEPARATE_FLAGS;
        job->scored_only = true;
    }
    return compile_prepare(&builder->compilation, job);
}

static void end(Builder *builder) {
    compile_finish(&builder->compilation);
    words_free(&builder->job.cc);
    words_free(&builder->job.flags);
    words_free(&builder->link_flags);
}

static uint64_t worker_sources_hash(void) {
    static uint64_t hash;
    if (hash != 0)
        return hash;
    Words paths = {0};
    kit_list("memlib.[ch] mm.h config.h driver/base/support.h driver/protocol/* driver/worker/*",
             &paths);
    hash = hash_string(0, WORKER_FLAGS);
    for (size_t i = 0; i < paths.count; i++) {
        char *path = path_join(kit_folder(), paths.items[i]);
        hash = file_hash(hash, path);
        free(path);
    }
    words_free(&paths);
    return hash;
}

/* A source that goes straight to the link counts with all that it includes. */
static uint64_t key_of(const Builder *builder) {
    const Words *flags = &builder->link_flags;
    uint64_t key =
        builder->compilation.key + worker_sources_hash() + (uint64_t)(builder->method - methods);
    for (size_t i = 0; i < flags->count; i++) {
        Words command = {0};
        Text code = {0};
        words_add_all(&command, &builder->job.cc);
        words_split(&command, "-E -P");
        words_add(&command, flags->items[i]);
        if (flags->items[i][0] != '-' && string_ends(flags->items[i], ".c"))
            process_run(&command, (Confinement){0}, &code);
        else if (flags->items[i][0] != '-')
            key = file_hash(key, flags->items[i]);
        key = hash_string(hash_string(key, flags->items[i]), code.bytes);
        text_free(&code);
        words_free(&command);
    }
    return key;
}

/* The kit's own sources are compiled without confinement. */
static bool compile_own(const Builder *builder, const char *name, const char *output, Text *log) {
    Words command = {0};
    words_add_all(&command, &builder->job.cc);
    words_split(&command, builder->method->link == LINK_PRELOAD   ? PRELOAD_FLAGS
                          : builder->method->link == LINK_LIBRARY ? "-fPIC"
                                                                  : "");
    words_split(&command, WORKER_FLAGS " -c -o");
    words_add(&command, output);
    words_printf(&command, "-I%s", kit_folder());
    words_printf(&command, "%s/driver/worker/%s", kit_folder(), name);
    bool compiled = process_run(&command, (Confinement){0}, log) == 0;
    words_free(&command);
    return compiled;
}

/* The objects are copied out of the cache, where a confined linker may not be able to read. */
static bool add_worker(Builder *builder, Words *link) {
    uint64_t tools = compile_identity(&builder->job.cc) + worker_sources_hash() +
                     (uint64_t)builder->method->link;
    Words files = {0};
    words_split(&files, builder->method->worker_files);
    for (size_t i = 0; !builder->worker_failed && i < files.count; i++) {
        char *cached = cache_path(hash_string(tools, files.items[i]), ".o");
        char *object = string_printf("%s/worker%zu.o", builder->compilation.folder, i);
        if (cache_has(cached))
            file_must_copy(cached, object, 0644);
        else if (compile_own(builder, files.items[i], object, &builder->compilation.log))
            file_must_copy(object, cached, 0644);
        else
            builder->worker_failed = true;
        words_take(link, object);
        free(cached);
    }
    words_free(&files);
    return !builder->worker_failed;
}

static bool link_allocator(Builder *builder, const char *output) {
    Compilation *compilation = &builder->compilation;
    Words command = {0};
    words_add_all(&command, &builder->job.cc);
    words_add(&command, compilation->object);
    bool linked = add_worker(builder, &command);
    words_add_all(&command, &builder->link_flags);
    words_split(&command,
                link_flags[builder->method->link][object_file_is_macho(compilation->object)]);
    words_add(&command, "-o");
    words_add(&command, output);
    linked = linked && compile_run(compilation, &command);
    if (!linked)
        text_add(&compilation->log, text_string(&compilation->neighbour_log));
    words_free(&command);
    return linked;
}

/* Can this compiler make any program at all? If not, the allocator is not to blame. */
static bool tools_work(const Builder *builder, Text *complaint) {
    static const char program[] = "#include <errno.h>\nint main(void) { return errno; }\n";
    char *source = path_join(builder->compilation.folder, "probe.c");
    Words command = {0};
    words_add_all(&command, &builder->job.cc);
    words_add(&command, source);
    words_add(&command, "-o");
    words_printf(&command, "%s.out", source);
    bool works = file_write(source, program, strlen(program), 0644) &&
                 process_run(&command, (Confinement){0}, complaint) == 0;
    words_free(&command);
    free(source);
    return works;
}

/* A confined compiler that runs out of memory has met our limit, unless the machine's is lower. */
static bool ran_short(const Builder *builder) {
    static const char *const signs[] = {
        "No space left on device", "Disk quota exceeded", "Resource temporarily unavailable",
        "Killed signal",           "Too many open files", "out of memory",
        "memory exhausted"};
    bool may_lack_memory = !builder->job.confined || process_memory_is_limited();
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (strstr(text_string(&builder->compilation.log), signs[i]) != NULL &&
            (may_lack_memory || strstr(signs[i], "memory") == NULL))
            return true;
    }
    return false;
}

static void explain_failure(Builder *builder, Build *build) {
    const Words *cc = &builder->job.cc;
    Text complaint = {0};
    /* Mutants often fail to compile, and by then the tools have been seen to work. */
    bool works = builder->method == &methods[FLAVOUR_MUTANTS] || tools_work(builder, &complaint);
    char *found = path_of_command(cc->items[0]);
    build->status =
        works && !builder->worker_failed && !ran_short(builder) ? BUILD_REJECTED : BUILD_IMPOSSIBLE;
    if (build->status == BUILD_REJECTED)
        build->log = text_take(&builder->compilation.log);
    else if (works)
        build->log =
            string_printf("the compiler failed for a reason that is not in the allocator:\n%s",
                          text_string(&builder->compilation.log));
    else if (found == NULL)
        build->log = string_printf("the compiler %s is not installed; install it, or name another "
                                   "with --cc",
                                   cc->items[0]);
    else if (words_contain(cc, "-m32"))
        build->log = must_copy(compile_32_bit_remedy(cc));
    else
        build->log = string_printf("%s cannot build even an empty program:\n%s", cc->items[0],
                                   text_string(&complaint));
    free(found);
    text_free(&complaint);
}

/* The entry is the program, and beside it the log and the symbols with a NUL between. */
static bool fetch_or_make(Builder *builder, Build *build) {
    Compilation *compilation = &builder->compilation;
    char *here = realpath(".", NULL); /* Debugging information names files from there. */
    uint64_t key = hash_string(key_of(builder), here);
    free(here);
    build->path = cache_program_path(key, "");
    char *notes_path = cache_program_path(key, ".txt");
    char *output = string_printf("%s.out", compilation->object);
    Text notes = {0};
    bool made = cache_has(build->path) && cache_has(notes_path) && file_read(notes_path, &notes) &&
                strlen(text_string(&notes)) < notes.length;
    if (!made && compile_object(compilation) && link_allocator(builder, output)) {
        /* Only the audit reads symbols, and it never sees the builds that look for a cause. */
        char *symbols =
            builder->job.rewriter.edit != NULL && builder->method->link == LINK_PROGRAM
                ? must_copy("")
                : symbols_listing(builder->method->link == LINK_REACHABLE ? output
                                                                          : compilation->object);
        text_free(&notes);
        text_printf(&notes, "%s%c%s", text_string(&compilation->log), '\0', symbols);
        file_must_copy(output, build->path, 0755);
        if (*symbols != '\0') /* A listing that could not be made must not be kept. */
            file_must_write(notes_path, &notes);
        cache_trim();
        free(symbols);
        made = true;
    }
    if (made) {
        build->log = must_copy(text_string(&notes));
        build->symbols = must_copy(text_string(&notes) + strlen(build->log) + 1);
    }
    text_free(&notes);
    free(output);
    free(notes_path);
    return made;
}

static Build build_with(const Recipe *recipe, Flavour flavour) {
    Builder builder;
    Build build = {.status = BUILD_DONE};
    if (!begin(&builder, recipe, flavour) || !fetch_or_make(&builder, &build))
        explain_failure(&builder, &build);
    const Compilation *compilation = &builder.compilation;
    words_add_all(&build.notes, &compilation->notes);
    build.is_optimized_as_usual = is_optimized_as_usual(&builder.job.flags);
    build.was_32_bit = compilation->dialect != NULL && compilation->dialect->was_32_bit;
    build.may_hide_work = compilation->may_hide_work;
    build.was_stopped = compilation->was_stopped;
    end(&builder);
    return build;
}

static const char *hint_from_log(const char *log, bool has_clang) {
    if (strstr(log, "undefined reference to `mem_") || strstr(log, "\"_mem_") ||
        strstr(log, "undefined symbol: _mem_"))
        return "the kit's own memlib is used, not a copy beside the allocator; move any function "
               "that was added there into the allocator";
    if (!has_clang && strstr(log, "initializer element is not constant") != NULL)
        return "clang, the cmu2016 kit's compiler, accepts such initializers; install it and add: "
               "--cc clang";
    return NULL;
}

Build build_allocator(const Recipe *recipe, Flavour flavour) {
    Build build = build_with(recipe, flavour);
    if (build.status != BUILD_REJECTED || recipe->rewriter.edit != NULL)
        return build;
    char *clang = path_of_command("clang");
    bool has_clang = clang != NULL;
    free(clang);
    const char *cc = recipe->cc ? recipe->cc : kit_build.cc;
    const char *hint = hint_from_log(build.log, has_clang);
    if (hint != NULL)
        words_add(&build.notes, hint);
    if (hint != NULL || !has_clang || strstr(cc, "clang") || build.was_stopped)
        return build;

    Recipe other = *recipe;
    other.cc = "clang";
    other.m32 = recipe->m32 || strstr(cc, "-m32") != NULL;
    Build by_clang = build_with(&other, flavour);
    if (by_clang.status == BUILD_DONE && recipe->cc == NULL) {
        build_free(&build);
        by_clang.used_clang_instead = true;
        words_printf(
            &by_clang.notes,
            "only clang accepts %s, so clang built it; to go straight there, add: --cc clang",
            recipe->sources.source);
        return by_clang;
    }
    if (by_clang.status == BUILD_DONE)
        words_printf(&build.notes, "only clang accepts %s; use: --cc clang",
                     recipe->sources.source);
    build_free(&by_clang);
    return build;
}

Build build_linked(void) {
    Words flags = {0};
    words_split(&flags, kit_build.cflags);
    Build build = {.log = must_copy(kit_build.warnings),
                   .symbols = must_copy(kit_build.symbols),
                   .is_optimized_as_usual = is_optimized_as_usual(&flags),
                   .was_32_bit = kit_build.was_32_bit};
    words_free(&flags);
    return build;
}

void build_free(Build *build) {
    free(build->path);
    free(build->log);
    free(build->symbols);
    words_free(&build->notes);
    *build = (Build){0};
}

uint64_t build_key(const Recipe *recipe, Flavour flavour) {
    Builder builder;
    bool preprocessed = begin(&builder, recipe, flavour);
    uint64_t key = key_of(&builder) + preprocessed;
    end(&builder);
    return key;
}
