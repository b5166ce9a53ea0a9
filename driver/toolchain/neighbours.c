#include "neighbours.h"

#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/object_file.h"

/* A neighbour's errors matter only if the link then fails for want of it. */
static void set_log_aside(Compilation *compilation, size_t from) {
    text_add(&compilation->neighbour_log, text_string(&compilation->log) + from);
    text_truncate(&compilation->log, from);
}

void neighbours_find(Compilation *compilation, const Code *code) {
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
            if (!compile_survey(compilation, path, &neighbour)) {
                set_log_aside(compilation, logged);
            } else if (code_function(&neighbour, "main mm_init") == NULL) {
                words_add(&compilation->units, path);
                neighbours_find(compilation, &neighbour);
            }
            code_free(&neighbour);
        }
        free(folder);
        free(path);
    }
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
    Words inputs = {0};
    words_add(&inputs, object);
    bool joined = needed && compile_join(compilation, &inputs);
    words_free(&inputs);
    return joined;
}

void neighbours_join(Compilation *compilation) {
    Words objects = {0};
    for (size_t unit = 1; unit < compilation->units.count; unit++) {
        size_t logged = compilation->log.length;
        words_take(&objects, compile_output_path(compilation, unit, ".o"));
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
}
