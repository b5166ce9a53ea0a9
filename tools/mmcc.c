/* The Makefile's way to compile the allocator, in whichever kit's dialect it is written.
 *
 *     mmcc SOURCE OBJECT NOTES.c CC CFLAGS
 *
 * NOTES.c gets the KitBuild that describes the result. Nothing is written if nothing changed, so
 * make can run this every time instead of tracking paths that may hold spaces. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/toolchain/compile.h"
#include "driver/toolchain/symbols.h"

enum { ARG_SOURCE = 1, ARG_OBJECT, ARG_NOTES, ARG_CC, ARG_CFLAGS, ARG_COUNT };

static void add_field(Text *notes, const char *name, const char *value) {
    text_printf(notes, "    .%s = ", name);
    code_add_literal(notes, value);
    text_add(notes, ",\n");
}

static void write_notes(const Compilation *compilation, char **argv, Text *notes) {
    char *here = realpath(".", NULL);
    char *symbols = symbols_listing(compilation->object);
    text_add(notes, "#include \"driver/base/kit.h\"\nconst KitBuild kit_build = {\n");
    add_field(notes, "folder", here ? here : ".");
    add_field(notes, "source", argv[ARG_SOURCE]);
    add_field(notes, "cc", argv[ARG_CC]);
    add_field(notes, "cflags", argv[ARG_CFLAGS]);
    add_field(notes, "symbols", symbols);
    add_field(notes, "warnings", text_string(&compilation->log));
    text_printf(notes, "    .was_32_bit = %d,\n", compilation->dialect->was_32_bit);
    text_printf(notes, "    .source_hash = %" PRIu64 "U,\n};\n", file_hash(0, argv[ARG_SOURCE]));
    file_must_write(argv[ARG_NOTES], notes);
    free(symbols);
    free(here);
}

static bool clang_accepts(CompileJob job) {
    job.cc = job.flags = (Words){0};
    words_add(&job.cc, "clang");
    Compilation compilation;
    bool accepts = compile_prepare(&compilation, &job) && compile_object(&compilation);
    compile_finish(&compilation);
    words_free(&job.cc);
    return accepts;
}

static bool bring_up_to_date(Compilation *compilation, char **argv) {
    Text before = {0};
    Text notes = {0};
    char *here = realpath(".", NULL);
    text_printf(&notes, "/* %016" PRIx64 " */\n", hash_string(compilation->key, here));
    free(here);
    bool current = path_is_file(argv[ARG_OBJECT]) && file_read(argv[ARG_NOTES], &before) &&
                   string_starts(text_string(&before), text_string(&notes));
    if (!current) {
        printf("  CC    %s\n", argv[ARG_SOURCE]);
        current = compile_object(compilation);
        if (current) {
            file_must_copy(compilation->object, argv[ARG_OBJECT], 0666);
            write_notes(compilation, argv, &notes);
        }
    }
    text_free(&before);
    text_free(&notes);
    return current;
}

int main(int argc, char **argv) {
    program_name = "make";
    if (argc != ARG_COUNT)
        give_up("usage: mmcc SOURCE OBJECT NOTES.c CC CFLAGS");
    process_handle_interrupts(false);
    static CompileJob job = {.sources.kit = "."};
    job.sources.source = argv[ARG_SOURCE];
    words_split(&job.cc, argv[ARG_CC]);
    words_split(&job.flags, argv[ARG_CFLAGS]);

    Compilation compilation;
    bool compiled = compile_prepare(&compilation, &job) && bring_up_to_date(&compilation, argv);
    fflush(stdout);
    fputs(text_string(&compilation.log), stderr);
    fputs(text_string(&compilation.neighbour_log), stderr);
    compile_finish(&compilation);
    if (!compiled && strstr(argv[ARG_CC], "clang") == NULL && clang_accepts(job))
        tell_user("only clang accepts %s; add to the command: CC=clang", argv[ARG_SOURCE]);
    return compiled ? EXIT_SUCCESS : EXIT_FAILURE;
}
