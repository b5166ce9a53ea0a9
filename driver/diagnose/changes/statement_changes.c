/* Mutants that add, drop, guard or move a whole statement, or change a whole test. */
#include <stdlib.h>
#include <string.h>

#include "mutant_builder.h"

bool builder_calls_checker(const Source *source, const Statement *statement) {
    const Code *code = &source->code;
    bool calls = false;
    for (size_t i = statement->first; i < statement->end && !calls; i++)
        calls = code_is(code, i + 1, "(") && source_is_check(source, code, i);
    return calls;
}

/* Statements are borrowed only from nearby, or a long function would have mutants by the million.
 */
static bool is_near(const MutantBuilder *builder, const Statement *other) {
    enum { REACH = 60 };
    return labs(other - builder->model.statement) <= (builder->is_thorough ? 3 * REACH : REACH);
}

/* Could the other statement be moved to the model's place? Its variables must all be seen there,
 * but for `spared`, which may be NULL. */
static bool fits_here(const MutantBuilder *builder, const Statement *other,
                      const Variable *spared) {
    Variable theirs[MOST_VARIABLES];
    size_t count = source_locals(builder->source, other, theirs);
    for (size_t i = other->first; i < other->end; i++) {
        for (size_t v = 0; v < count; v++) {
            if (code_is_same(builder->code, i, theirs[v].name) &&
                builder_variable_at(builder, i) == NULL &&
                (spared == NULL || spared->name != theirs[v].name))
                return false;
        }
        for (size_t c = 0; c < builder->candidate_count; c++) {
            if (code_is_same(builder->code, i, builder->candidates[c]) &&
                !builder_is_callable_here(builder, builder->candidates[c]))
                return false;
        }
    }
    return !builder_calls_checker(builder->source, other) &&
           code_find(builder->code, other->first, other->end, "printf fprintf mem_sbrk") ==
               NO_TOKEN;
}

/* What a statement may have forgotten: one from a sibling branch, a call, or a global's update. */
static void insert_statements(MutantBuilder *builder, const char *order, const size_t *callables) {
    const Code *code = builder->code;
    const Statements *all = &builder->source->statements;
    size_t first = builder->model.first;
    size_t end = builder->model.end;
    for (const Statement *other = all->items; other != all->items + all->count; other++) {
        bool is_sibling = other->function == builder->model.statement->function;
        if (other->kind == STATEMENT_EXPRESSION && other != builder->model.statement &&
            (is_sibling || builder->is_thorough) && is_near(builder, other) &&
            fits_here(builder, other, NULL))
            builder_change_to(builder, is_sibling ? CHANGE_OMISSION : CHANGE_LOOSE, first, end,
                              order, other->first, other->end);
    }
    for (size_t v = 0; v < builder->variable_count; v++) {
        char *name =
            code_spelling(code, builder->variables[v].name, builder->variables[v].name + 1);
        for (const size_t *callee = callables;
             v < builder->local_count && builder->variables[v].is_pointer && *callee != NO_TOKEN;
             callee++) {
            char *call = string_printf("%%s(%s)", name);
            char *format = string_printf(order, call);
            if (builder_arity_at(code, *callee) == 1 && builder_is_void_function(code, *callee))
                builder_change_to(builder, CHANGE_OMISSION, first, end, format, *callee,
                                  *callee + 1);
            free(format);
            free(call);
        }
        for (size_t from = 0; v >= builder->local_count && !builder->variables[v].is_constant &&
                              from <= builder->local_count;
             from++) {
            bool is_reset = from == builder->local_count;
            char *assignment =
                string_printf(is_reset ? "__builtin_memset(&%s, 0, sizeof %%s)" : "%s = %%s", name);
            char *format = string_printf(order, assignment);
            size_t value = builder->variables[is_reset ? v : from].name;
            if (is_reset
                    ? strcmp(builder->model.owner, "mm_init") == 0
                    : builder->variables[from].is_pointer && builder->variables[v].is_pointer &&
                          !code_is(code, builder->variables[v].name + 1, "["))
                builder_change_to(builder, is_reset ? CHANGE_TYPO : CHANGE_LOOSE, first, end,
                                  format, value, value + 1);
            free(format);
            free(assignment);
        }
        free(name);
    }
}

/* The tokens of a statement, with the name of `old` replaced by that of `new`. */
static char *renamed(const Code *code, const Statement *statement, size_t old, size_t new) {
    Text text = {0};
    for (size_t i = statement->first; i < statement->end; i++) {
        bool is_old = code_is_same(code, i, old) && !code_is(code, i - 1, ". ->");
        const Token *token = &code->tokens[is_old ? new : i];
        text_printf(&text, "%.*s ", (int)token->length, token->start);
    }
    return text_take(&text);
}

/* What is missing here is often done elsewhere, to another block or with another size. So a
 * statement is borrowed with one of its variables replaced. */
static void insert_borrowed(MutantBuilder *builder, const Statement *other) {
    const Code *code = builder->code;
    Variable theirs[MOST_VARIABLES];
    size_t count = source_locals(builder->source, other, theirs);
    for (const Variable *old = theirs; old != theirs + count; old++) {
        size_t use = other->first;
        while (use < other->end && !code_is_same(code, use, old->name))
            use++;
        if (use == other->end || (use == other->first && code_is(code, use + 1, ASSIGNMENTS)) ||
            !fits_here(builder, other, old))
            continue;
        for (const Variable *new = builder->variables;
             new != builder->variables + builder->local_count; new ++) {
            if (new->is_pointer != old->is_pointer)
                continue;
            char *text = renamed(code, other, old->name, new->name);
            char *own = code_spelling(code, builder->model.first, builder->model.end);
            builder_add(builder, CHANGE_LOOSE, string_printf("%s; %s", own, text));
            free(own);
            free(text);
        }
    }
}

/* A global that points to a block has to follow it, when that block is merged or split. */
static void insert_pointer_updates(MutantBuilder *builder) {
    const Code *code = builder->code;
    const Variable *locals_end = builder->variables + builder->local_count;
    for (const Variable *global = locals_end;
         global != builder->variables + builder->variable_count; global++) {
        if (!global->is_pointer || global->is_constant || code_is(code, global->name + 1, "["))
            continue;
        char *name = code_spelling(code, global->name, global->name + 1);
        for (const Variable *to = builder->variables; to != locals_end; to++) {
            char *target = code_spelling(code, to->name, to->name + 1);
            char *format = string_printf("@; if ((void *)%s == (void *)%%s) %s = (void *)%s", name,
                                         name, target);
            for (const Variable *from = builder->variables; to->is_pointer && from != locals_end;
                 from++) {
                if (from->is_pointer && from != to)
                    builder_change_to(builder, CHANGE_OMISSION, builder->model.first,
                                      builder->model.end, format, from->name, from->name + 1);
            }
            free(format);
            free(target);
        }
        free(name);
    }
}

/* A link may have been left unset. Each way of setting one that the file has, such as NEXT(x) = y,
 * x->next = y or set_next(x, y), is tried with the pointers at hand. */
static void insert_link_writes(MutantBuilder *builder, const char *order) {
    const Code *code = builder->code;
    const Statements *all = &builder->source->statements;
    for (const Statement *s = all->items; s != all->items + all->count; s++) {
        size_t close =
            code_is(code, s->first + 1, "(") ? code->tokens[s->first + 1].partner : NO_TOKEN;
        size_t equals = code_find_outside(code, s->first, s->end, "=");
        bool is_member = equals != NO_TOKEN && code_is(code, equals - 2, "->");
        bool is_setter = close + 1 == s->end && builder_arity_at(code, s->first) == 2 &&
                         code_is(code, close - 1, "NULL");
        bool is_related = s->function == builder->model.statement->function ||
                          builder->is_thorough || code_is(code, s->end - 1, "NULL") || is_setter ||
                          code_is_name(code, s->end - 1);
        if (s->kind != STATEMENT_EXPRESSION || !is_related ||
            !(is_member || ((is_setter || (close != NO_TOKEN && close + 1 == equals)) &&
                            builder_is_callable_here(builder, s->first))))
            continue;
        char *way = is_member ? code_spelling(code, equals - 1, equals)
                              : code_spelling(code, s->first, s->first + 1);
        size_t locals = builder->local_count;
        for (size_t v = 0; locals > 0 && v < locals * (locals + 1); v++) {
            const Variable *block = &builder->variables[v % locals];
            const Variable *value = v < locals ? NULL : &builder->variables[v / locals - 1];
            if (!block->is_pointer ||
                (value != NULL && (!value->is_pointer || value == block || !builder->is_thorough)))
                continue;
            char *target =
                value ? code_spelling(code, value->name, value->name + 1) : must_copy("0");
            char *write = string_printf(is_member   ? "%%s->%s = %s"
                                        : is_setter ? "%s(%%s, %s)"
                                                    : "%s(%%s) = %s",
                                        way, target);
            char *format = string_printf(order, write);
            builder_change_to(builder, CHANGE_OMISSION, builder->model.first, builder->model.end,
                              format, block->name, block->name + 1);
            free(format);
            free(write);
            free(target);
        }
        free(way);
    }
}

static bool is_link_name(const Code *code, size_t token) {
    return code_is(code, token - 1, "->") ||
           (code_is_name(code, token) && code_is(code, token + 1, "(") &&
            builder_arity_at(code, token) == 1);
}

/* A doubly linked list is mended in both directions, so a statement that names two links may lack
 * its mirror image. */
static void insert_mirror(MutantBuilder *builder) {
    const Code *code = builder->code;
    size_t names[2] = {NO_TOKEN, NO_TOKEN};
    for (size_t i = builder->model.first; i < builder->model.end; i++) {
        if (is_link_name(code, i) && names[1] == NO_TOKEN &&
            (names[0] == NO_TOKEN || !code_is_same(code, i, names[0])))
            names[names[0] != NO_TOKEN] = i;
    }
    if (names[1] == NO_TOKEN ||
        code_is(code, names[0] - 1, "->") != code_is(code, names[1] - 1, "->"))
        return;
    Text text = {0};
    text_add(&text, "@; ");
    for (size_t i = builder->model.first; i < builder->model.end; i++) {
        const Token *token = &code->tokens[code_is_same(code, i, names[0])   ? names[1]
                                           : code_is_same(code, i, names[1]) ? names[0]
                                                                             : i];
        text_printf(&text, "%.*s ", (int)token->length, token->start);
    }
    builder_change(builder, CHANGE_TYPO, builder->model.first, builder->model.end, text.bytes);
    text_free(&text);
}

/* A pointer that the statement follows may need a test for NULL. */
static void guard_statement(MutantBuilder *builder) {
    const Code *code = builder->code;
    for (size_t i = builder->model.first; i < builder->model.end; i++) {
        size_t end = i + 1;
        if (!code_is_name(code, i) || code_is(code, i - 1, ". ->") || code_is(code, i, KEYWORDS))
            continue;
        while (code_is(code, end, "( [") ||
               (code_is(code, end, "->") && code_is(code, end + 2, "->")))
            end = code_is(code, end, "->") ? end + 2 : code->tokens[end].partner + 1;
        const Variable *variable = builder_variable_at(builder, i);
        if ((variable ? variable->is_pointer : end > i + 1) && end < builder->model.end &&
            !code_is(code, end, ASSIGNMENTS))
            builder_change_to(builder, CHANGE_OMISSION, builder->model.first, builder->model.end,
                              "if (%s) @", i, end);
    }
}

void builder_change_statement(MutantBuilder *builder, const size_t *callables) {
    const Code *code = builder->code;
    const Statement *statement = builder->model.statement;
    const Statements *all = &builder->source->statements;
    const Statement *next =
        statement + 1 != all->items + all->count && statement[1].first == statement->end + 1
            ? statement + 1
            : NULL;
    if (statement->kind != STATEMENT_RETURN)
        builder_add(builder, CHANGE_LOOSE, must_copy(""));
    if (code_is(code, statement->first - 1, "{ } ) else") || statement->kind == STATEMENT_RETURN ||
        builder->is_thorough)
        insert_statements(builder, "%s; @", callables);
    if (statement->kind == STATEMENT_EXPRESSION &&
        (next == NULL || next->kind != STATEMENT_EXPRESSION || builder->is_thorough)) {
        insert_link_writes(builder, "@; %s");
        insert_pointer_updates(builder);
        for (const Statement *other = all->items; other != all->items + all->count; other++) {
            if (other->kind == STATEMENT_EXPRESSION && is_near(builder, other) &&
                (builder->is_thorough || other->function == statement->function))
                insert_borrowed(builder, other);
        }
    }
    if (statement->kind != STATEMENT_EXPRESSION)
        return;
    if (next == NULL || builder->is_thorough)
        insert_statements(builder, "@; %s", callables);
    guard_statement(builder);
    insert_mirror(builder);
    if (code_is(code, statement->end + 1, "}") && code_is(code, statement->first + 1, "("))
        builder_change(builder, CHANGE_NAME, statement->first, statement->first, "return");
    if (next != NULL && next->kind == STATEMENT_EXPRESSION && !statement->needs_braces) {
        builder_change_to(builder, CHANGE_TYPO, statement->first, statement->end, "{ %s; } @",
                          next->first, next->end);
        builder->found.items[builder->found.count - 1].skips_next = true;
    }
}

/* Turning a branch off cures many a fault that lies beneath it, so that says little. */
void builder_change_test(MutantBuilder *builder) {
    size_t first = builder->model.first;
    size_t end = builder->model.end;
    builder_change(builder, CHANGE_NAME, first, end, "!(@)");
    builder_change(builder, CHANGE_SWITCH_OFF, first, end, "0");
    builder_change(builder, CHANGE_SWITCH_OFF, first, end, "1");
    for (size_t i = first; (i = code_find_outside(builder->code, i, end, "&& ||")) != NO_TOKEN;
         i++) {
        builder_change(builder, CHANGE_LOOSE, first, i + 1, "");
        builder_change(builder, CHANGE_LOOSE, i, end, "");
    }
    for (size_t v = 0; v < builder->local_count; v++) {
        if (builder->variables[v].is_pointer)
            builder_change_to(builder, CHANGE_LOOSE, first, end, "%s && (@)",
                              builder->variables[v].name, builder->variables[v].name + 1);
    }
}
