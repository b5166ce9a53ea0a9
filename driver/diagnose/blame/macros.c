#include "macros.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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
        if (macro != NULL && macro->arity > 0 && !source_is_check(source, &source->code, i) &&
            has_never_worked(tally, source, macro))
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

/* Counts the lines inside functions that name what this token names. */
static size_t uses_of(const Source *source, size_t name) {
    const Code *code = &source->code;
    size_t uses = 0;
    uint32_t last_line = 0;
    for (const Function *f = code->functions; f != code->functions + code->function_count; f++) {
        for (size_t i = f->body; i < code->tokens[f->body].partner; i++) {
            if (code_is_same(code, i, name) && code->tokens[i].line != last_line) {
                last_line = code->tokens[i].line;
                uses++;
            }
        }
    }
    return uses;
}

/* Where the macro or small function of this name is defined; the line is 0 if it is neither. */
static Evidence helper_named(const Tally *tally, const Source *source, size_t token,
                             const char *name) {
    const CodeMap *map = tally->map;
    const Macro *macro = source_macro(source, &source->code, token);
    if (macro != NULL)
        return (Evidence){.file = source->file, .line = macro->line};
    for (size_t point = map->point_count; point-- > 1;) {
        const MappedFunction *function = &map->functions[map->points[point].function];
        if (function->is_accessor && strcmp(function->name, name) == 0)
            return (Evidence){.file = function->file, .line = map->points[point].line};
    }
    return (Evidence){0};
}

/* A fault in a helper looks just like one at its use, and can be cured there. One that many lines
 * use would have shown at the others too. */
void macros_share_blame(Tally *tally) {
    enum { MOST_USES = 3 };
    Evidence leader = tally_leader(tally);
    if (leader.weight == 0)
        return;
    Source source = source_read(tally->map, leader.file);
    const Code *code = &source.code;
    for (size_t i = 0; i < code->count; i++) {
        if (code->tokens[i].line != leader.line || !code_is_name(code, i) ||
            !code_is(code, i + 1, "(") || source_is_check(&source, code, i))
            continue;
        char *name = code_spelling(code, i, i + 1);
        Evidence share = helper_named(tally, &source, i, name);
        size_t uses = uses_of(&source, i);
        share.weight = leader.weight * 0.72 / (double)uses - tally_weight(tally, name);
        if (share.line != 0 && uses > 0 && uses <= MOST_USES && share.weight > 0) {
            share.words = string_printf("Line %u relies on this.", leader.line);
            tally_add(tally, name, EVIDENCE_USE, share);
        }
        free(name);
    }
    source_free(&source);
}
