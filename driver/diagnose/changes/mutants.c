#include "mutants.h"

#include <stdlib.h>
#include <string.h>

#include "maker.h"

static void mutate_range(Maker *maker, size_t first, size_t end, const size_t *callables) {
    StatementKind kind = maker->model.statement->kind;
    maker->model.first = first;
    maker->model.end = end;
    maker->model_start = maker->found.count;
    maker_change_tokens(maker, callables);
    if (kind == STATEMENT_TEST || kind == STATEMENT_LOOP_TEST)
        maker_change_test(maker);
    else if (kind == STATEMENT_EXPRESSION || kind == STATEMENT_RETURN || kind == STATEMENT_JUMP)
        maker_change_statement(maker, callables);
}

static void mutate_statement(Maker *maker, const Statement *statement) {
    const Source *source = maker->source;
    const Code *code = maker->code;
    size_t name = code->functions[statement->function].name;
    char *owner = code_spelling(code, name, name + 1);
    maker->model = (Mutant){MUTANT_STATEMENT, owner, code->tokens[statement->first].line,
                            .statement = statement, .first = statement->first};
    maker->variable_count = maker->local_count = source_locals(source, statement, maker->variables);
    for (size_t i = 0; i < source->global_count; i++) {
        if (source->globals[i].name < name)
            maker->variables[maker->variable_count++] = source->globals[i];
    }
    size_t callables[MOST_VARIABLES + 1];
    size_t count = 0;
    for (size_t i = 0; i < maker->candidate_count; i++) {
        if (maker_is_callable_here(maker, maker->candidates[i]))
            callables[count++] = maker->candidates[i];
    }
    callables[count] = NO_TOKEN;

    bool is_declaration =
        statement->kind == STATEMENT_DECLARATION || statement->kind == STATEMENT_FOR_DECLARATION;
    for (size_t from = statement->first, declared;
         is_declaration &&
         (declared = statements_next_declared(code, &from, statement->end)) != NO_TOKEN;) {
        if (code_is(code, declared + 1, "=") && !code_is(code, declared + 2, "{") &&
            !code_is(code, statement->first, "static"))
            mutate_range(maker, declared + 2, from - (from != statement->end), callables);
    }
    if (!is_declaration && statement->first < statement->end &&
        !code_is(code, statement->first - 2, "switch"))
        mutate_range(maker, statement->first, statement->end, callables);
    free(owner);
}

/* ---- Macros and constants ---- */

static bool is_constant_macro(const Source *source, const Macro *macro) {
    bool is_arithmetic = macro->arity < 0 && macro->body.count > 0;
    for (size_t i = 0; is_arithmetic && i < macro->body.count; i++) {
        const Macro *inner = source_macro(source, &macro->body, i);
        if (code_is(&macro->body, i, "sizeof"))
            i = macro->body.tokens[i + 1].partner;
        else if (code_is_name(&macro->body, i))
            is_arithmetic = (inner != NULL && inner != macro &&
                             !code_is(&inner->body, 0, "unsigned int long char")) ||
                            code_is(&macro->body, i, "MM_ALIGNMENT");
        else
            is_arithmetic = !code_is(&macro->body, i, "\"* ;");
    }
    return is_arithmetic;
}

static void mutate_macro(Maker *maker, const Macro *macro) {
    const Code *body = maker->code = &macro->body;
    maker->model = (Mutant){MUTANT_NUMBER, macro->name, macro->line, .first = NO_TOKEN};
    if (is_constant_macro(maker->source, macro))
        maker_add(maker, 1, NULL);
    maker->model.macro = macro;
    for (size_t i = 0; macro->arity >= 0 && !macro->is_fixed && i < body->count; i++) {
        const Macro *inner = source_macro(maker->source, body, i);
        maker->model.first = i;
        maker->model.end = code_is(body, i, "sizeof") && code_is(body, i + 1, "(")
                               ? body->tokens[i + 1].partner + 1
                               : i + 1;
        bool is_inner_call = inner != NULL && inner->arity == 1 && code_is(body, i - 1, "(") &&
                             code_is_name(body, i - 2) && code_is(body, i + 1, "(") &&
                             code_is(body, body->tokens[i + 1].partner + 1, ")");
        maker->model.end = is_inner_call ? body->tokens[i + 1].partner + 1 : maker->model.end;
        if (maker_is_number(body, i) || maker->model.end > i + 1 ||
            (inner != NULL && is_constant_macro(maker->source, inner)))
            maker_add(maker, 1, NULL);
    }
    maker->model =
        (Mutant){MUTANT_TEXT, macro->name, macro->line, .macro = macro, .end = body->count};
    maker->model_start = maker->found.count;
    if (body->count > 1 && body->tokens[0].partner != body->count - 1 && !code_is(body, 0, "do") &&
        code_find_outside(body, 0, body->count, "+ - * / & | ? << >>") != NO_TOKEN)
        maker_change(maker, 1, 0, body->count, "(@)");
    for (size_t i = 0; i < body->count; i++) {
        maker_change_operator(maker, i);
        maker_change_width(maker, i);
    }
}

static void list_callables(Maker *maker) {
    const Code *code = maker->code;
    for (size_t name = 0; name < code->count && maker->candidate_count < MOST_VARIABLES; name++) {
        bool is_new = code_is_name(code, name) && code_is(code, name + 1, "(") &&
                      maker_is_defined(maker->source, name) &&
                      !code_is(code, name, "mm_* malloc free realloc calloc") &&
                      !source_is_check(maker->source, code, name);
        for (size_t i = 0; is_new && i < maker->candidate_count; i++)
            is_new = !code_is_same(code, maker->candidates[i], name);
        if (is_new)
            maker->candidates[maker->candidate_count++] = name;
    }
}

static bool guards_check(const Source *source, const Statement *s) {
    return s->kind == STATEMENT_TEST &&
           s + 1 != source->statements.items + source->statements.count &&
           maker_calls_checker(source, s + 1);
}

/* Does the statement set a global, such as a count of calls, that decides when the checker runs? */
static bool times_check(const Source *source, const Statement *statement) {
    const Code *code = &source->code;
    size_t name = statement->first + code_is(code, statement->first, "++ --");
    for (const Statement *s = source->statements.items;
         s != source->statements.items + source->statements.count; s++) {
        for (size_t i = s->first; s->kind == STATEMENT_TEST && i < s->end; i++) {
            if (code_is_same(code, i, name) && code_is(code, i + 1, "% ++") &&
                guards_check(source, s))
                return true;
        }
    }
    return false;
}

Mutants mutants_of(const Source *source, bool is_thorough,
                   bool (*is_wanted)(uint32_t line, void *context), void *context) {
    Maker maker = {source, &source->code, .is_thorough = is_thorough};
    const Statement *end = source->statements.items + source->statements.count;
    list_callables(&maker);
    /* To silence a check, or the test that leads to it, is no cure. */
    for (const Statement *s = source->statements.items; s != end; s++) {
        if (!guards_check(source, s) && !times_check(source, s) &&
            !maker_calls_checker(source, s) &&
            is_wanted(source->code.tokens[s->first].line, context))
            mutate_statement(&maker, s);
    }
    for (const Variable *v = source->globals; v != source->globals + source->global_count; v++) {
        char *name = code_spelling(&source->code, v->name, v->name + 1);
        maker.model =
            (Mutant){MUTANT_NUMBER, name, source->code.tokens[v->name].line, .first = NO_TOKEN};
        if (v->is_constant)
            maker_add(&maker, 1, NULL);
        free(name);
    }
    for (const Macro *macro = source->macros; macro != source->macros + source->macro_count;
         macro++) {
        if (macro->is_used && macro->body.count > 0 && !string_starts(macro->name, "dbg_"))
            mutate_macro(&maker, macro);
    }
    return maker.found;
}

void mutants_free(Mutants *mutants) {
    for (size_t i = 0; i < mutants->count; i++) {
        free(mutants->items[i].owner);
        free(mutants->items[i].text);
    }
    free(mutants->items);
}
