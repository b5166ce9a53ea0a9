#include "compile.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "driver/base/files.h"

/* What the old kits' compilers let students rely on. */
#define DIALECT_FLAGS                                                                              \
    "-std=gnu11 -DDRIVER -g -gdwarf-4 -fcommon -fgnu89-inline -fno-strict-aliasing "               \
    "-U_FORTIFY_SOURCE -Wall -Wno-unused-function -Wno-unused-const-variable "                     \
    "-Wno-error=implicit-function-declaration -Wno-error=implicit-int "                            \
    "-Wno-error=int-conversion -Wno-error=incompatible-pointer-types"

static Confinement limits_of(const Compiler *compiler) {
    if (!compiler->job->confined)
        return (Confinement){0};
    return (Confinement){.memory_bytes = 1U << 30, .file_bytes = 128U << 20, .cpu_seconds = 15};
}

bool compile_run(Compiler *compiler, Words *command) {
    int status = process_run(command, limits_of(compiler), &compiler->log);
    if (status < 0)
        text_add(&compiler->log, "\nthe compiler was stopped: it took too long or said too much\n");
    words_free(command);
    return status == 0;
}

static char *output_path(const Compiler *compiler, const char *name, size_t number) {
    return string_printf("%s/out/%zu%s", compiler->folder, number, name);
}

static bool run_compiler(Compiler *compiler, const char *mode, size_t unit, const char *output) {
    Words command = {0};
    words_add_all(&command, &compiler->job->cc);
    words_split(&command, DIALECT_FLAGS);
    words_add_all(&command, &compiler->staging.home_flags);
    words_add_all(&command, &compiler->job->flags);
    words_split(&command, mode);
    words_add(&command, compiler->staging.units.items[unit]);
    words_add(&command, "-o");
    words_add(&command, output);
    return compile_run(compiler, &command);
}

/* The scratch folder's name is new each time, and must not count. */
static uint64_t hash_without(uint64_t hash, const char *text, const char *left_out) {
    for (const char *found; (found = strstr(text, left_out)) != NULL;) {
        hash = hash_bytes(hash, text, (size_t)(found - text));
        text = found + strlen(left_out);
    }
    return hash_string(hash, text);
}

uint64_t compile_identity(const Words *cc) {
    Words command = {0};
    Text version = {0};
    words_add_all(&command, cc);
    words_add(&command, "--version");
    process_run(&command, (Confinement){0}, &version);
    uint64_t hash = words_hash(hash_string(0, text_string(&version)), cc);

    char *path = path_of_command(cc->items[0]);
    struct stat status;
    if (path != NULL && stat(path, &status) == 0) /* a wrapper script can change on its own */
        hash = scramble(hash + (uint64_t)status.st_mtime) + (uint64_t)status.st_size;
    free(path);
    text_free(&version);
    words_free(&command);
    return hash;
}

bool compile_prepare(Compiler *compiler, const Compilation *job) {
    *compiler = (Compiler){.job = job, .folder = folder_scratch()};
    compiler->object = output_path(compiler, "-all.o", 0);
    char *out = path_folder(compiler->object);
    folder_must_make(out);
    if (job->confined) {
        chmod(compiler->folder, 0755);
        process_lend_folder(out);
    }
    free(out);
    stage_sources(&compiler->staging, &job->sources, compiler->folder);

    for (size_t unit = 0; unit < compiler->staging.units.count; unit++) {
        char *output = output_path(compiler, ".i", unit);
        bool done = run_compiler(compiler, "-E -w", unit, output) &&
                    file_read(output, &compiler->preprocessed);
        free(output);
        if (!done)
            return false;
    }
    const char *code = text_string(&compiler->preprocessed);
    if (!stage_adapter(&compiler->staging, code))
        text_printf(&compiler->log, "%s: no definition of mm_init was found\n",
                    job->sources.source);

    char *here = realpath(".", NULL); /* debugging information names files from there */
    uint64_t key = hash_string(words_hash(compile_identity(&job->cc), &job->flags), here);
    key = file_hash(hash_string(key, DIALECT_FLAGS), compiler->staging.units.items[0]);
    compiler->key = hash_without(key, code, compiler->folder);
    free(here);
    return true;
}

bool compile_object(Compiler *compiler) {
    size_t count = compiler->staging.units.count;
    if (count == 1)
        return run_compiler(compiler, "-c", 0, compiler->object);

    Words join = {0};
    words_add_all(&join, &compiler->job->cc);
    words_split(&join, "-r -nostdlib -o");
    words_add(&join, compiler->object);
    bool compiled = true;
    for (size_t unit = 0; compiled && unit < count; unit++) {
        char *output = output_path(compiler, ".o", unit);
        compiled = run_compiler(compiler, "-c", unit, output);
        words_add(&join, output);
        free(output);
    }
    compiled = compiled && compile_run(compiler, &join);
    words_free(&join);
    return compiled;
}

void compile_finish(Compiler *compiler) {
    folder_remove(compiler->folder);
    free(compiler->folder);
    free(compiler->object);
    stage_free(&compiler->staging);
    text_free(&compiler->preprocessed);
    text_free(&compiler->log);
}

char *compile_symbols(const char *path) {
    Words command = {0};
    Text listing = {0};
    words_split(&command, "nm -f sysv");
    words_add(&command, path);
    if (process_run(&command, (Confinement){0}, &listing) != 0)
        text_free(&listing);
    words_free(&command);
    return text_take(&listing);
}
