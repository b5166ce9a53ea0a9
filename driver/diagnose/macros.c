#include "macros.h"

#include <math.h>
#include <stdlib.h>

#include "source.h"

/* A macro that has done its job in some healthy call is not at fault. Nor can that be told of one
 * that other macros use. */
static bool has_never_worked(const Tally *tally, const Source *source, const Macro *macro) {
    const CodeMap *map = tally->map;
    const Code *code = &source->code;
    for (size_t i = 0; (i = code_find(code, i, code->count, macro->name)) != NO_TOKEN; i++) {
        for (size_t point = 1; point < map->point_count; point++) {
            if (map->points[point].line == code->tokens[i].line &&
                map->functions[map->points[point].function].file == source->file &&
                tally->clean_runs[point] > 0)
                return false;
        }
    }
    for (const Macro *other = source->macros; other != source->macros + source->macro_count;
         other++) {
        if (other != macro && other->is_used &&
            code_find(&other->body, 0, other->body.count, macro->name) != NO_TOKEN)
            return false;
    }
    return true;
}

/* Where a function fails from its first call, all of its macros are as untried. */
static bool has_worked(const Tally *tally, const MappedFunction *function) {
    const CodeMap *map = tally->map;
    for (size_t point = 1; point < map->point_count; point++) {
        if (&map->functions[map->points[point].function] == function &&
            tally->clean_runs[point] > 0)
            return true;
    }
    return false;
}

static void accuse_macros_at(Tally *tally, const Source *source, uint32_t line, double weight) {
    for (size_t i = 0; i < source->code.count; i++) {
        const Macro *macro =
            source->code.tokens[i].line == line ? source_macro(source, &source->code, i) : NULL;
        if (macro != NULL && macro->arity > 0 && has_never_worked(tally, source, macro))
            tally_add(tally, macro->name, EVIDENCE_REPLAY,
                      (Evidence){weight, source->file, macro->line,
                                 .words = string_printf("Line %u uses this macro, and no call that "
                                                        "used it left the heap sound.",
                                                        line)});
    }
}

void macros_accuse(Tally *tally) {
    const CodeMap *map = tally->map;
    for (uint32_t file = 0; file < map->files.count; file++) {
        Source source = source_read(map, file);
        for (size_t point = 1; point < map->point_count; point++) {
            const MappedFunction *function = &map->functions[map->points[point].function];
            if (function->file == file && tally->blame[point] > 0.15 && has_worked(tally, function))
                accuse_macros_at(
                    tally, &source, map->points[point].line,
                    0.7 * fmin(tally->blame[point], tally_weight(tally, function->name)));
        }
        source_free(&source);
    }
}
