#include "compile.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "driver/base/files.h"
#include "hidden_work.h"
#include "object_file.h"
#include "policy.h"

/* What the old kits' compilers let students rely on. */
#define DIALECT_FLAGS                                                                              \
    "-std=gnu11 -DDRIVER -g -gdwarf-4 -fcommon -fgnu89-inline -fno-strict-aliasing "               \
    "-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=0 -Wall -Wno-unused-function -Wno-unused-const-variable " \
    "-Wno-error=implicit-function-declaration -Wno-error=implicit-int "                            \
    "-Wno-error=int-conversion -Wno-error=incompatible-pointer-types -Wno-error=return-type"
/* Without macros to excuse them, clang would warn of the parentheses that they leave. */
#define CLANG_REWRITE_FLAGS "-Qunused-arguments -Wno-parentheses-equality"
#define NO_ASSERTIONS "#if !defined DEBUG && !defined NDEBUG\n#define NDEBUG\n#endif\n"
#define LARGEST_CODE (32 << 20)

bool compile_run(Compilation *compilation, Words *command) {
    Confinement limits = {.memory_bytes = 1U << 30, .file_bytes = 128U << 20, .cpu_seconds = 15};
    int status = process_run(command, compilation->job->confined ? limits : (Confinement){0},
                             &compilation->log);
    if (status < 0)
        text_add(&compilation->log,
                 "\nthe compiler was stopped: it took too long or said too much\n");
    compilation->was_stopped = compilation->was_stopped || status < 0;
    words_free(command);
    return status == 0;
}

static const char *version_of(const Words *cc) {
    static Text version; /* of the compiler last asked */
    static uint64_t asked;
    if (asked != words_hash(1, cc)) {
        Words command = {0};
        words_add_all(&command, cc);
        words_add(&command, "--version");
        text_free(&version);
        process_run(&command, (Confinement){0}, &version);
        words_free(&command);
        asked = words_hash(1, cc);
    }
    return text_string(&version);
}

bool compile_is_clang(const Words *cc) {
    return strstr(version_of(cc), "clang") != NULL;
}

/* The first line reads "gcc (Vendor 14.2.0-1) 14.2.0". */
static bool is_strict_gcc(const Words *cc) {
    const char *version = strstr(version_of(cc), ") ");
    return !compile_is_clang(cc) && version != NULL && strtol(version + 2, NULL, 10) >= 14;
}

const char *compile_32_bit_remedy(const Words *cc) {
    Words command = {0};
    Text machine = {0};
    for (size_t i = 0; i < cc->count; i++) {
        if (strcmp(cc->items[i], "-m32") != 0)
            words_add(&command, cc->items[i]);
    }
    words_add(&command, "-dumpmachine");
    process_run(&command, (Confinement){0}, &machine);
    const char *remedy =
        strstr(text_string(&machine), "apple")
            ? "macOS runs no 32-bit programs; use an x86 Linux machine or container, or store "
              "offsets from mem_heap_lo() in place of pointers"
        : string_listed(text_string(&machine), "x86* amd64* i386* i686*")
            ? "32-bit support is not installed; on Debian and Ubuntu run: sudo apt-get install "
              "gcc-multilib qemu-user"
            : "on this CPU, 32-bit programs have to be emulated; on Debian and Ubuntu run: sudo "
              "apt-get install gcc-i686-linux-gnu qemu-user; then export "
              "QEMU_LD_PREFIX=/usr/i686-linux-gnu, and add: --cc i686-linux-gnu-gcc --cost steps";
    words_free(&command);
    text_free(&machine);
    return remedy;
}

uint64_t compile_identity(const Words *cc) {
    uint64_t hash = words_hash(hash_string(0, version_of(cc)), cc);
    char *path = path_of_command(cc->items[0]);
    struct stat status;
    if (path != NULL && stat(path, &status) == 0) /* A wrapper script can change on its own. */
        hash = scramble(hash + (uint64_t)status.st_mtime) + (uint64_t)status.st_size;
    free(path);
    return hash;
}

static char *output_path(const Compilation *compilation, size_t unit, const char *suffix) {
    return string_printf("%s/out/%zu%s", compilation->folder, unit, suffix);
}

static bool run_compiler(Compilation *compilation, const char *mode, const char *input,
                         const char *output) {
    Words command = {0};
    words_add_all(&command, &compilation->job->cc);
    words_split(&command, DIALECT_FLAGS);
    /* From version 14 on, gcc has made more old habits errors. This turns them all back. */
    words_split(&command, is_strict_gcc(&compilation->job->cc) ? "-fpermissive" : "");
    words_split(&command, compile_is_clang(&compilation->job->cc)
                              ? "-Wno-unknown-warning-option -Wno-error=return-mismatch "
                                "-Wno-error=incompatible-function-pointer-types"
                              : "");
    words_add_all(&command, &compilation->staging.include_flags);
    words_add_all(&command, &compilation->job->flags);
    words_split(&command, mode);
    words_add(&command, input);
    words_add(&command, "-o");
    words_add(&command, output);
    return compile_run(compilation, &command);
}

/* The scratch folder's name is new each time, and must not count. */
static void add_to_key(Compilation *compilation, const char *text) {
    for (const char *found; (found = strstr(text, compilation->folder)) != NULL;) {
        compilation->key = hash_bytes(compilation->key, text, (size_t)(found - text));
        text = found + strlen(compilation->folder);
    }
    compilation->key = hash_string(compilation->key, text);
}

static bool preprocess(Compilation *compilation, const char *file, const char *mode, Code *code) {
    char *output = output_path(compilation, 0, ".e");
    Text text = {0};
    bool done = run_compiler(compilation, mode, file, output) && file_read(output, &text);
    if (text.length > LARGEST_CODE) {
        text_printf(&compilation->log, "error: the code is over 32 MiB once it is preprocessed\n");
        text_free(&text);
        done = false;
    }
    *code = code_read(text_take(&text));
    add_to_key(compilation, code->text);
    free(output);
    return done;
}

/* A survey is for us to read. It shows #define lines too, and has an empty assert.h, so that it
 * changes with NDEBUG only if the allocator itself tests that name. */
static bool survey(Compilation *compilation, const char *file, Code *code) {
    Text mode = {0};
    char *folder = path_join(compilation->folder, "survey");
    char *header = path_join(folder, "assert.h");
    folder_must_make(folder);
    file_must_write(header, &mode);
    text_add(&mode, "-E -dD -w -g0");
    text_add_option(&mode, "-I", folder);
    bool done = preprocess(compilation, file, text_string(&mode), code);
    compilation->may_hide_work = compilation->may_hide_work || hidden_work_mark(code, NULL);
    text_free(&mode);
    free(header);
    free(folder);
    return done;
}

static bool mentions_ndebug(const Staging *staging, const Code *code) {
    bool mentions = strstr(text_string(&staging->allocator), "NDEBUG") != NULL;
    for (size_t i = 0; i < code->includes.count && !mentions; i++) {
        Text text = {0};
        mentions = file_read(code->includes.items[i], &text) &&
                   strstr(text_string(&text), "NDEBUG") != NULL;
        text_free(&text);
    }
    return mentions;
}

/* Some years' kits build with -DNDEBUG, and their files trace every call without it. It is not set
 * for the rest, whose assertions may have side effects. */
static bool adapt(Compilation *compilation, Code *code) {
    const Staging *staging = &compilation->staging;
    Code with_assertions = {0};
    stage_write(staging, NO_ASSERTIONS, "", "");
    if (!survey(compilation, staging->unit, code))
        return false;
    stage_write(staging, "", "", "");
    size_t logged = compilation->log.length;
    bool tests_ndebug =
        mentions_ndebug(staging, code) && (!survey(compilation, staging->unit, &with_assertions) ||
                                           with_assertions.own_hash != code->own_hash);
    text_truncate(&compilation->log, logged);
    code_free(&with_assertions);
    if (code_function(code, "mm_init") == NULL)
        text_printf(&compilation->log, "%s: no definition of mm_init was found\n",
                    compilation->job->sources.source);

    const Dialect *dialect = compilation->dialect = dialect_of(code);
    if (dialect->refusal != NULL) {
        text_printf(&compilation->log, "error: %s\n", dialect->refusal);
        return false;
    }
    if (code_function(code, "mm_malloc") != NULL && code_function(code, "mm_realloc") == NULL &&
        !dialect->maps_pages)
        words_add(&compilation->notes,
                  "the file defines no mm_realloc, so a trace that calls it will fail");

    Text adapter = {0};
    Text prototypes = {0};
    char *preamble = string_printf("%s%s", dialect->preamble, tests_ndebug ? NO_ASSERTIONS : "");
    dialect_add_adapter(code, compilation->job->scored_only, &adapter);
    dialect_add_prototypes(code, &prototypes);
    stage_write(staging, preamble, text_string(&adapter), text_string(&prototypes));
    compilation->key = file_hash(hash_string(compilation->key, prototypes.bytes), staging->unit);
    text_free(&adapter);
    text_free(&prototypes);
    free(preamble);
    return true;
}

/* A neighbour's errors matter only if the link then fails for want of it. */
static void set_log_aside(Compilation *compilation, size_t from) {
    text_add(&compilation->neighbour_log, text_string(&compilation->log) + from);
    text_truncate(&compilation->log, from);
}

static void add_neighbours(Compilation *compilation, const Code *code) {
    const Words *homes = &compilation->staging.homes;
    for (size_t i = 0; i < code->includes.count; i++) {
        char *path = must_copy(code->includes.items[i]);
        char *folder = path_folder(path);
        bool is_at_home = false;
        for (size_t h = 0; h < homes->count; h++)
            is_at_home = is_at_home || path_same(folder, homes->items[h]);
        bool is_header =
            string_ends(path, ".h") && !string_listed(path_name(path), "mm.h memlib.h");
        path[strlen(path) - 1] = 'c';
        if (is_at_home && is_header && path_is_file(path) &&
            !words_contain(&compilation->units, path)) {
            Code neighbour;
            size_t logged = compilation->log.length;
            if (!survey(compilation, path, &neighbour)) {
                set_log_aside(compilation, logged);
            } else if (code_function(&neighbour, "main mm_init") == NULL) {
                words_add(&compilation->units, path);
                add_neighbours(compilation, &neighbour);
            }
            code_free(&neighbour);
        }
        free(folder);
        free(path);
    }
}

static bool is_rewritten(const CompileJob *job) {
    return job->rewriter.edit != NULL || job->sources.fit != NULL || job->sources.place != NULL;
}

/* Puts a preprocessed and edited file in the unit's place. */
static bool rewrite(Compilation *compilation, size_t unit) {
    const CompileJob *job = compilation->job;
    Code code;
    Text text = {0};
    bool done = preprocess(compilation, compilation->units.items[unit], "-E", &code);
    if (done && unit == 0 && (job->sources.fit != NULL || job->sources.place != NULL)) {
        Edits edits = edits_begin(&code);
        policy_swap(&job->sources, &code, &edits, &compilation->notes);
        edits_finish(&edits, &code, &text);
        code_free(&code);
        code = code_read(text_take(&text));
    }
    Edits edits = edits_begin(&code);
    if (done && job->rewriter.edit != NULL)
        job->rewriter.edit(&code, &edits, job->rewriter.context);
    edits_finish(&edits, &code, &text);
    add_to_key(compilation, text_string(&text));
    free(compilation->units.items[unit]);
    compilation->units.items[unit] = string_printf("%s/mmkit_%zu.i", compilation->folder, unit);
    file_must_write(compilation->units.items[unit], &text);
    text_free(&text);
    code_free(&code);
    return done;
}

bool compile_prepare(Compilation *compilation, const CompileJob *job) {
    *compilation = (Compilation){.job = job, .folder = folder_scratch()};
    compilation->object = output_path(compilation, 0, "-all.o");
    char *out = path_folder(compilation->object);
    folder_must_make(out);
    if (job->confined) {
        chmod(compilation->folder, 0755);
        process_lend_folder(out);
    }
    free(out);
    uint64_t key = words_hash(compile_identity(&job->cc), &job->flags);
    compilation->key = hash_string(hash_string(key, DIALECT_FLAGS), job->late_flags);

    compilation->staging = stage_sources(&job->sources, compilation->folder);
    words_add(&compilation->units, compilation->staging.unit);
    Code code = {0};
    bool done = adapt(compilation, &code);
    if (done)
        add_neighbours(compilation, &code);
    for (size_t unit = 0; done && is_rewritten(job) && unit < compilation->units.count; unit++)
        done = rewrite(compilation, unit);
    code_free(&code);
    return done;
}

static bool compile_unit(Compilation *compilation, size_t unit, const char *output) {
    const CompileJob *job = compilation->job;
    char *mode =
        string_printf("-c %s %s", job->late_flags ? job->late_flags : "",
                      is_rewritten(job) && compile_is_clang(&job->cc) ? CLANG_REWRITE_FLAGS : "");
    bool compiled = run_compiler(compilation, mode, compilation->units.items[unit], output);
    free(mode);
    return compiled;
}

/* Joins the neighbour's object to the allocator's, if it defines something that is still wanted. */
static bool join_if_needed(Compilation *compilation, const char *object) {
    Symbols so_far = object_file_symbols(compilation->object);
    Symbols offered = object_file_symbols(object);
    bool needed = so_far.count == 0; /* If it cannot be read, there is no telling. */
    for (const Symbol *s = offered.items; s != offered.items + offered.count; s++) {
        const Symbol *use = symbols_find(&so_far, s->name);
        needed = needed ||
                 (s->is_public && use && (use->is_undefined || (use->gives_way && !s->gives_way)));
    }
    symbols_free(&so_far);
    symbols_free(&offered);
    if (!needed)
        return false;
    char *joined = output_path(compilation, 0, "-joined.o");
    Words command = {0};
    words_add_all(&command, &compilation->job->cc);
    words_split(&command, "-r -nostdlib -o");
    words_add(&command, joined);
    words_add(&command, compilation->object);
    words_add(&command, object);
    bool done = compile_run(compilation, &command) && rename(joined, compilation->object) == 0;
    free(joined);
    return done;
}

/* Some habits from the textbook meet an error whose words do not say what to write instead. */
static void add_hints(Text *log) {
    static const struct {
        const char *errors[2]; /* as gcc and clang put it */
        const char *subject;
        const char *hint;
    } hints[] = {
        {{"lvalue required as left operand", "expression is not assignable"},
         "GET(",
         "where GET is a function, write PUT(p, GET(p) | 1) for GET(p) |= 1"},
        {{"conflicting types for", "void value not ignored"},
         "place(",
         "for place to return its block, declare it so in mm.c too, and "
         "write bp = place(bp, asize) in mm_malloc"},
    };
    for (size_t i = 0; i < COUNT_OF(hints); i++) {
        bool applies = false;
        for (size_t e = 0; e < COUNT_OF(hints[i].errors); e++) {
            const char *error = strstr(text_string(log), hints[i].errors[e]);
            const char *quote = error ? strchr(error, '\n') : NULL;
            const char *subject = quote ? strstr(quote, hints[i].subject) : NULL;
            applies =
                applies || (subject != NULL && subject < quote + 1 + strcspn(quote + 1, "\n"));
        }
        if (applies)
            text_printf(log, "hint: %s\n", hints[i].hint);
    }
}

bool compile_object(Compilation *compilation) {
    if (!compile_unit(compilation, 0, compilation->object)) {
        add_hints(&compilation->log);
        return false;
    }
    Words objects = {0};
    for (size_t unit = 1; unit < compilation->units.count; unit++) {
        size_t logged = compilation->log.length;
        words_take(&objects, output_path(compilation, unit, ".o"));
        if (!compile_unit(compilation, unit, objects.items[unit - 1]))
            set_log_aside(compilation, logged);
    }
    /* One neighbour may need another, so each join starts the search again. */
    for (size_t i = 0; i < objects.count; i++) {
        if (path_is_file(objects.items[i]) && join_if_needed(compilation, objects.items[i])) {
            remove(objects.items[i]);
            i = SIZE_MAX;
        }
    }
    words_free(&objects);
    return true;
}

void compile_finish(Compilation *compilation) {
    folder_remove(compilation->folder);
    free(compilation->folder);
    free(compilation->object);
    stage_free(&compilation->staging);
    words_free(&compilation->units);
    words_free(&compilation->notes);
    text_free(&compilation->log);
    text_free(&compilation->neighbour_log);
}
