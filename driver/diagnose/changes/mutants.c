#include "mutants.h"

#include <stdlib.h>
#include <string.h>

#include "mutant_builder.h"

enum { MOST_STATEMENTS = 80 }; /* More would only make mutants that there is no work left to try. */

static void mutate_range(MutantBuilder *builder, size_t first, size_t end,
                         const size_t *callables) {
    StatementKind kind = builder->model.statement->kind;
    builder->model.first = first;
    builder->model.end = end;
    builder->model_start = builder->found.count;
    builder_change_tokens(builder, callables);
    if (kind == STATEMENT_TEST || kind == STATEMENT_LOOP_TEST)
        builder_change_test(builder);
    else if (kind == STATEMENT_EXPRESSION || kind == STATEMENT_RETURN || kind == STATEMENT_JUMP)
        builder_change_statement(builder, callables);
}

static void mutate_statement(MutantBuilder *builder, const Statement *statement) {
    const Source *source = builder->source;
    const Code *code = builder->code;
    size_t name = code->functions[statement->function].name;
    char *owner = code_spelling(code, name, name + 1);
    builder->model = (Mutant){MUTANT_STATEMENT, owner, code->tokens[statement->first].line,
                              .statement = statement, .first = statement->first};
    builder->variable_count = builder->local_count =
        source_locals(source, statement, builder->variables);
    for (size_t i = 0; i < source->global_count; i++) {
        if (source->globals[i].name < name)
            builder->variables[builder->variable_count++] = source->globals[i];
    }
    size_t callables[MOST_VARIABLES + 1];
    size_t count = 0;
    for (size_t i = 0; i < builder->candidate_count; i++) {
        if (builder_is_callable_here(builder, builder->candidates[i]))
            callables[count++] = builder->candidates[i];
    }
    callables[count] = NO_TOKEN;

    bool is_declaration =
        statement->kind == STATEMENT_DECLARATION || statement->kind == STATEMENT_FOR_DECLARATION;
    for (size_t from = statement->first, declared;
         is_declaration &&
         (declared = statements_next_declared(code, &from, statement->end)) != NO_TOKEN;) {
        if (code_is(code, declared + 1, "=") && !code_is(code, declared + 2, "{") &&
            !code_is(code, statement->first, "static"))
            mutate_range(builder, declared + 2, from - (from != statement->end), callables);
    }
    if (!is_declaration && statement->first < statement->end &&
        !code_is(code, statement->first - 2, "switch"))
        mutate_range(builder, statement->first, statement->end, callables);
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

static void mutate_macro(MutantBuilder *builder, const Macro *macro) {
    const Code *body = builder->code = &macro->body;
    builder->model = (Mutant){MUTANT_NUMBER, macro->name, macro->line, .first = NO_TOKEN};
    if (is_constant_macro(builder->source, macro))
        builder_add(builder, CHANGE_TYPO, NULL);
    builder->model.macro = macro;
    for (size_t i = 0; macro->arity >= 0 && !macro->is_fixed && i < body->count; i++) {
        const Macro *inner = source_macro(builder->source, body, i);
        builder->model.first = i;
        builder->model.end = code_is(body, i, "sizeof") && code_is(body, i + 1, "(")
                                 ? body->tokens[i + 1].partner + 1
                                 : i + 1;
        bool is_inner_call = inner != NULL && inner->arity == 1 && code_is(body, i - 1, "(") &&
                             code_is_name(body, i - 2) && code_is(body, i + 1, "(") &&
                             code_is(body, body->tokens[i + 1].partner + 1, ")");
        builder->model.end = is_inner_call ? body->tokens[i + 1].partner + 1 : builder->model.end;
        if (builder_is_number(body, i) || builder->model.end > i + 1 ||
            (inner != NULL && is_constant_macro(builder->source, inner)))
            builder_add(builder, CHANGE_TYPO, NULL);
    }
    builder->model =
        (Mutant){MUTANT_TEXT, macro->name, macro->line, .macro = macro, .end = body->count};
    builder->model_start = builder->found.count;
    if (body->count > 1 && body->tokens[0].partner != body->count - 1 && !code_is(body, 0, "do") &&
        code_find_outside(body, 0, body->count, "+ - * / & | ? << >>") != NO_TOKEN)
        builder_change(builder, CHANGE_TYPO, 0, body->count, "(@)");
    for (size_t i = 0; i < body->count; i++) {
        builder_change_operator(builder, i);
        builder_change_width(builder, i);
    }
}

static void list_callables(MutantBuilder *builder) {
    const Code *code = builder->code;
    for (size_t name = 0; name < code->count && builder->candidate_count < MOST_VARIABLES; name++) {
        bool is_new = code_is_name(code, name) && code_is(code, name + 1, "(") &&
                      builder_is_defined(builder->source, name) &&
                      !code_is(code, name, "mm_* malloc free realloc calloc") &&
                      !source_is_check(builder->source, code, name);
        for (size_t i = 0; is_new && i < builder->candidate_count; i++)
            is_new = !code_is_same(code, builder->candidates[i], name);
        if (is_new)
            builder->candidates[builder->candidate_count++] = name;
    }
}

static bool guards_check(const Source *source, const Statement *s) {
    return s->kind == STATEMENT_TEST &&
           s + 1 != source->statements.items + source->statements.count &&
           builder_calls_checker(source, s + 1);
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

/* Marks the statements of highest priority. Among equals, the later ones are nearer the failure. */
static bool *choose_statements(const Source *source, size_t most,
                               double (*priority_of)(uint32_t line, void *context), void *context) {
    const Statements *all = &source->statements;
    double *priorities = must_alloc(all->count, sizeof *priorities);
    bool *is_chosen = must_alloc(all->count, sizeof *is_chosen);
    for (size_t i = 0; i < all->count; i++)
        priorities[i] = priority_of(source->code.tokens[all->items[i].first].line, context);
    for (size_t chosen = 0; chosen < most && all->count > 0; chosen++) {
        size_t best = 0;
        for (size_t i = 0; i < all->count; i++)
            best = priorities[i] >= priorities[best] ? i : best;
        if (priorities[best] < 0)
            break;
        is_chosen[best] = true;
        priorities[best] = -1;
    }
    free(priorities);
    return is_chosen;
}

Mutants mutants_of(const Source *source, bool is_thorough,
                   double (*priority_of)(uint32_t line, void *context), void *context) {
    MutantBuilder builder = {source, &source->code, .is_thorough = is_thorough};
    const Statement *end = source->statements.items + source->statements.count;
    list_callables(&builder);
    bool *is_chosen = choose_statements(source, is_thorough ? 2 * MOST_STATEMENTS : MOST_STATEMENTS,
                                        priority_of, context);
    /* To silence a check, or the test that leads to it, is no cure. */
    for (const Statement *s = source->statements.items; s != end; s++) {
        if (is_chosen[s - source->statements.items] && !guards_check(source, s) &&
            !times_check(source, s) && !builder_calls_checker(source, s))
            mutate_statement(&builder, s);
    }
    free(is_chosen);
    for (const Variable *v = source->globals; v != source->globals + source->global_count; v++) {
        char *name = code_spelling(&source->code, v->name, v->name + 1);
        builder.model =
            (Mutant){MUTANT_NUMBER, name, source->code.tokens[v->name].line, .first = NO_TOKEN};
        if (v->is_constant)
            builder_add(&builder, 1, NULL);
        free(name);
    }
    for (const Macro *macro = source->macros; macro != source->macros + source->macro_count;
         macro++) {
        if (macro->is_used && macro->body.count > 0 && !string_starts(macro->name, "dbg_"))
            mutate_macro(&builder, macro);
    }
    return builder.found;
}

void mutants_free(Mutants *mutants) {
    for (size_t i = 0; i < mutants->count; i++) {
        free(mutants->items[i].owner);
        free(mutants->items[i].text);
    }
    free(mutants->items);
}
