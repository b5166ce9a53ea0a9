#include "macros.h"

#include <math.h>
#include <stdlib.h>

#include "source.h"

/* The least suspicion of the lines that use the macro and have run. One that has often done its job
 * elsewhere is not at fault. */
static double least_suspicion(const Tally *tally, const Source *source, const Macro *macro) {
    const CodeMap *map = tally->map;
    const Code *code = &source->code;
    double least = 1;
    for (size_t i = 0; (i = code_find(code, i, code->count, macro->name)) != NO_TOKEN; i++) {
        for (size_t point = 1; point < map->point_count; point++) {
            if (map->points[point].line == code->tokens[i].line &&
                map->functions[map->points[point].function].file == source->file &&
                tally->has_run[point])
                least = fmin(least, tally->clean_runs[point] > 0 ? 0 : 1);
        }
    }
    for (const Macro *other = source->macros; other != source->macros + source->macro_count;
         other++) {
        if (other != macro && other->is_used &&
            code_find(&other->body, 0, other->body.count, macro->name) != NO_TOKEN)
            return 0;
    }
    return least;
}

void macros_accuse(Tally *tally) {
    const Candidate *chief = tally->items;
    for (const Candidate *c = tally->items; c != tally->items + tally->count; c++)
        chief = c->evidence[EVIDENCE_REPLAY].weight > chief->evidence[EVIDENCE_REPLAY].weight
                    ? c
                    : chief;
    if (tally->count == 0 || chief->evidence[EVIDENCE_REPLAY].words == NULL)
        return;
    Evidence evidence = chief->evidence[EVIDENCE_REPLAY];
    Source source = source_read(tally->map, evidence.file);
    for (size_t i = 0; i < source.code.count; i++) {
        const Macro *macro = source.code.tokens[i].line == evidence.line
                                 ? source_macro(&source, &source.code, i)
                                 : NULL;
        if (macro != NULL && macro->arity > 0 && least_suspicion(tally, &source, macro) > 0)
            tally_add(
                tally, macro->name, EVIDENCE_REPLAY,
                (Evidence){
                    0.7 * evidence.weight, source.file, macro->line,
                    string_printf(
                        "Line %u uses this macro, and no call that used it left the heap sound.",
                        evidence.line)});
    }
    source_free(&source);
}
