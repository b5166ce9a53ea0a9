#include "stage.h"

#include <stdlib.h>
#include <string.h>

#include "csource.h"
#include "driver/base/files.h"

#define UNIT_NAME "mmkit_unit.c"
#define ADAPTER_HEADER "mmkit_allocator.h"

static void read_source(Staging *staging, const char *path, Text *out) {
    Text contents = {0};
    file_must_read(path, &contents);
    const char *code = text_string(&contents);
    text_add(out, "#line 1 ");
    csource_add_literal(out, path);
    text_add(out, "\n");
    text_add(out, code + (string_starts(code, "\xef\xbb\xbf") ? 3 : 0));
    text_add(out, "\n\n"); /* two, in case the file ends in a backslash */
    text_free(&contents);
    words_add(&staging->originals, path);
}

static void write_copy(const Staging *staging, const char *name, const Text *contents) {
    char *path = path_join(staging->folder, name);
    file_must_write(path, contents);
    free(path);
}

static void copy_from_kit(Staging *staging, const char *kit, const char *name, const char *as) {
    char *absolute = path_join(kit, name);
    char *path = path_shortened(absolute);
    Text contents = {0};
    read_source(staging, path, &contents);
    write_copy(staging, as, &contents);
    text_free(&contents);
    free(path);
    free(absolute);
}

static void copy_neighbours(Staging *staging, const char *home, const char *code);

/* Copies home/name, unless there is none or that name is taken. */
static bool copy_neighbour(Staging *staging, const char *home, const char *name, bool is_unit) {
    char *original = path_join(home, name);
    char *copy = path_join(staging->folder, name);
    Text contents = {0};
    bool wanted = path_is_file(original) && !path_is_file(copy);
    if (wanted) {
        read_source(staging, original, &contents);
        const char *code = text_string(&contents);
        Function other;
        wanted = !is_unit || (!csource_find_function(code, "main", &other) &&
                              !csource_find_function(code, "mm_init", &other));
    }
    if (wanted) {
        write_copy(staging, name, &contents);
        if (is_unit)
            words_add(&staging->units, copy);
        copy_neighbours(staging, home, text_string(&contents));
    }
    text_free(&contents);
    free(copy);
    free(original);
    return wanted;
}

/* Copies the headers that the code includes from its own folder, and for each x.h any x.c. */
static void copy_neighbours(Staging *staging, const char *home, const char *code) {
    Words names = {0};
    csource_includes(code, &names);
    for (int for_units = 0; for_units < 2; for_units++) { /* an included x.c is not a unit */
        for (size_t i = 0; i < names.count; i++) {
            char *name = names.items[i];
            if (strchr(name, '/') != NULL || string_listed(name, "mm.h memlib.h"))
                continue;
            if (!for_units) {
                copy_neighbour(staging, home, name, false);
            } else if (string_ends(name, ".h")) {
                name[strlen(name) - 1] = 'c';
                copy_neighbour(staging, home, name, true);
            }
        }
    }
    words_free(&names);
}

static void add_file(Staging *staging, const char *path, const Text *code) {
    char *home = path_folder(path);
    words_add(&staging->home_flags, "-iquote");
    words_add(&staging->home_flags, home);
    copy_neighbours(staging, home, text_string(code));
    text_add(&staging->allocator, text_string(code));
    free(home);
}

/* A definition whose body becomes ";" is a prototype, which makes room for another definition. */
static bool drop_definition(Text *code, const char *name) {
    return csource_replace_body(code, name, ";") > 0;
}

static void add_policy(Staging *staging, const char *path, bool gives_fit, bool gives_place) {
    const char *const names[] = {"find_fit", "place"};
    const bool gives[] = {gives_fit, gives_place};
    Text code = {0};
    read_source(staging, path, &code);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        Function function;
        if (!gives[i])
            drop_definition(&code, names[i]);
        else if (!csource_find_function(text_string(&code), names[i], &function))
            give_up("%s does not define %s", path,
                    i == 0 ? "static void *find_fit(size_t asize)"
                           : "static void place(void *bp, size_t asize)");
    }
    add_file(staging, path, &code);
    text_free(&code);
}

static void add_probes(Text *code) {
    static const char macros[] =
        "void mmkit_probe_fit(const void *, __SIZE_TYPE__);\n"
        "void mmkit_probe_before_place(const void *, __SIZE_TYPE__);\n"
        "void mmkit_probe_after_place(const void *, __SIZE_TYPE__);\n"
        "#define MMKIT_FIT(n) ({ __auto_type mmkit_n = (n); __auto_type mmkit_bp = "
        "find_fit(mmkit_n); mmkit_probe_fit(mmkit_bp, mmkit_n); mmkit_bp; })\n"
        "#define MMKIT_PLACE(bp, n) ({ __auto_type mmkit_at = (bp); __auto_type mmkit_m = (n); "
        "mmkit_probe_before_place(mmkit_at, mmkit_m); place(mmkit_at, mmkit_m); "
        "mmkit_probe_after_place(mmkit_at, mmkit_m); })\n";
    Function function;
    if (csource_find_function(text_string(code), "find_fit", &function) &&
        function.parameters == 1 && function.returns == RETURNS_POINTER)
        csource_redirect_calls(code, "find_fit", "MMKIT_FIT");
    if (csource_find_function(text_string(code), "place", &function) && function.parameters == 2 &&
        function.returns == RETURNS_VOID)
        csource_redirect_calls(code, "place", "MMKIT_PLACE");
    Text probed = {0};
    text_printf(&probed, "%s%s", macros, text_string(code));
    text_free(code);
    *code = probed;
}

void stage_sources(Staging *staging, const Sources *sources, const char *folder) {
    *staging = (Staging){.folder = folder};
    char *unit = path_join(folder, UNIT_NAME);
    words_add(&staging->units, unit);
    free(unit);
    words_add(&staging->home_flags, "-I");
    words_add(&staging->home_flags, folder);
    words_add(&staging->home_flags, "-iquote");
    words_add(&staging->home_flags, folder);
    copy_from_kit(staging, sources->kit, "mm.h", "mm.h");
    copy_from_kit(staging, sources->kit, "memlib.h", "memlib.h");
    copy_from_kit(staging, sources->kit, "driver/protocol/allocator.h", ADAPTER_HEADER);

    Text code = {0};
    read_source(staging, sources->source, &code);
    if (sources->fit != NULL && !drop_definition(&code, "find_fit"))
        give_up("%s has no find_fit for --fit to replace", sources->source);
    if (sources->place != NULL && !drop_definition(&code, "place"))
        give_up("%s has no place for --place to replace", sources->source);
    /* Some years' kits build with -DNDEBUG, and their files trace every call without it. It is not
     * set for the rest, whose assertions may have side effects. */
    if (strstr(text_string(&code), "def NDEBUG") || strstr(text_string(&code), "(NDEBUG)"))
        text_add(&staging->allocator,
                 "#if !defined DEBUG && !defined NDEBUG\n#define NDEBUG\n#endif\n");
    add_file(staging, sources->source, &code);
    text_free(&code);

    bool one_file = sources->fit && sources->place && path_same(sources->fit, sources->place);
    if (sources->fit != NULL)
        add_policy(staging, sources->fit, true, one_file);
    if (sources->place != NULL && !one_file)
        add_policy(staging, sources->place, false, true);
    if (sources->probed)
        add_probes(&staging->allocator);
    char *kit = path_shortened(sources->kit);
    copy_neighbour(staging, kit, "config.h", false); /* unless the allocator brought its own */
    free(kit);
    write_copy(staging, UNIT_NAME, &staging->allocator);
}

/* Declares the checker as its kit's mm.h did, and adds a call to it. Returns the two fields of
 * struct mmkit_allocator that describe it. */
static const char *adapt_checker(const char *preprocessed, Text *before, Text *after) {
    static const char *const types[] = {"void", "_Bool", "int"};
    Function checker = {.returns = RETURNS_OTHER};
    const char *name = "mm_checkheap";
    bool is_public = csource_find_function(preprocessed, name, &checker) && !checker.is_static;
    text_add(before, "#define MM_OTHER_CHECKER\n");
    if (checker.body == NULL) {
        name = "mm_check";
        csource_find_function(preprocessed, name, &checker);
    }
    if (checker.returns > RETURNS_INTEGER || checker.takes == TAKES_OTHER)
        return "0, 0";
    if (is_public && checker.takes == TAKES_INT)
        text_printf(before, "%s mm_checkheap(int);\n", types[checker.returns]);
    text_printf(after, "static _Bool mmkit_call_check(void) { return %s(%s)%s; }\n", name,
                checker.takes == TAKES_INT ? "0" : "",
                checker.returns == RETURNS_VOID ? ", 1" : "");
    return checker.returns == RETURNS_BOOL ? "mmkit_call_check, 1" : "mmkit_call_check, 0";
}

bool stage_adapter(Staging *staging, const char *preprocessed) {
    Function function = {.returns = RETURNS_INTEGER};
    bool has_init = csource_find_function(preprocessed, "mm_init", &function);
    bool init_is_bool = function.returns == RETURNS_BOOL;
    bool has_calloc = csource_find_function(preprocessed, "mm_calloc", &function);
    bool has_team = csource_defines_variable(preprocessed, "team_t", "team");

    Text unit = {0};
    Text after = {0};
    text_add(&unit, init_is_bool ? "#define MM_INIT_RETURNS_BOOL\n#include <stdbool.h>\n"
                                 : "#define MM_NO_ALIASES\n");
    text_add(&unit, "#include \"" ADAPTER_HEADER "\"\n");
    text_add(&after, "#line 1 \"(the kit's calls into the allocator)\"\n");
    text_printf(&after, "static _Bool mmkit_call_init(void) { return mm_init()%s; }\n",
                init_is_bool ? "" : " >= 0");
    const char *checker_fields = adapt_checker(preprocessed, &unit, &after);
    text_printf(&after,
                "const struct mmkit_allocator mmkit_allocator = {mmkit_call_init, mm_malloc, "
                "mm_free, mm_realloc, %s, %s, %s};\n",
                has_calloc ? "mm_calloc" : "0", checker_fields, has_team ? "&team" : "0");

    text_add(&unit, text_string(&staging->allocator));
    text_add(&unit, text_string(&after));
    write_copy(staging, UNIT_NAME, &unit);
    text_free(&unit);
    text_free(&after);
    return has_init;
}

void stage_free(Staging *staging) {
    text_free(&staging->allocator);
    words_free(&staging->originals);
    words_free(&staging->units);
    words_free(&staging->home_flags);
}
