/* Mutants that add, drop, guard or move a whole statement, or change a whole test. */
#include <stdlib.h>
#include <string.h>

#include "maker.h"

bool maker_calls_checker(const Source *source, const Statement *statement) {
    const Code *code = &source->code;
    bool calls = false;
    for (size_t i = statement->first; i < statement->end && !calls; i++)
        calls = code_is(code, i + 1, "(") && source_is_check(source, code, i);
    return calls;
}

/* Could the other statement be moved to the model's place? Its variables must all be seen there,
 * but for `spared`, which may be NULL. */
static bool fits_here(const Maker *maker, const Statement *other, const Variable *spared) {
    Variable theirs[MOST_VARIABLES];
    size_t count = source_locals(maker->source, other, theirs);
    for (size_t i = other->first; i < other->end; i++) {
        for (size_t v = 0; v < count; v++) {
            if (code_is_same(maker->code, i, theirs[v].name) &&
                maker_variable_at(maker, i) == NULL &&
                (spared == NULL || spared->name != theirs[v].name))
                return false;
        }
        for (size_t c = 0; c < maker->candidate_count; c++) {
            if (code_is_same(maker->code, i, maker->candidates[c]) &&
                !maker_is_callable_here(maker, maker->candidates[c]))
                return false;
        }
    }
    return !maker_calls_checker(maker->source, other) &&
           code_find(maker->code, other->first, other->end, "printf fprintf mem_sbrk") == NO_TOKEN;
}

/* What a statement may have forgotten: one from a sibling branch, a call, or a global's update. */
static void insert_statements(Maker *maker, const char *order, const size_t *callables) {
    const Code *code = maker->code;
    const Statements *all = &maker->source->statements;
    size_t first = maker->model.first;
    size_t end = maker->model.end;
    for (const Statement *other = all->items; other != all->items + all->count; other++) {
        bool is_sibling = other->function == maker->model.statement->function;
        if (other->kind == STATEMENT_EXPRESSION && other != maker->model.statement &&
            (is_sibling || maker->is_thorough) && fits_here(maker, other, NULL))
            maker_change_to(maker, is_sibling ? 0.85 : 0.7, first, end, order, other->first,
                            other->end);
    }
    for (size_t v = 0; v < maker->variable_count; v++) {
        char *name = code_spelling(code, maker->variables[v].name, maker->variables[v].name + 1);
        for (const size_t *callee = callables;
             v < maker->local_count && maker->variables[v].is_pointer && *callee != NO_TOKEN;
             callee++) {
            char *call = string_printf("%%s(%s)", name);
            char *format = string_printf(order, call);
            if (maker_arity_at(code, *callee) == 1 && maker_is_void_function(code, *callee))
                maker_change_to(maker, 0.8, first, end, format, *callee, *callee + 1);
            free(format);
            free(call);
        }
        for (size_t from = 0; v >= maker->local_count && !maker->variables[v].is_constant &&
                              from <= maker->local_count;
             from++) {
            bool is_reset = from == maker->local_count;
            char *assignment =
                string_printf(is_reset ? "__builtin_memset(&%s, 0, sizeof %%s)" : "%s = %%s", name);
            char *format = string_printf(order, assignment);
            size_t value = maker->variables[is_reset ? v : from].name;
            if (is_reset ? strcmp(maker->model.owner, "mm_init") == 0
                         : maker->variables[from].is_pointer && maker->variables[v].is_pointer &&
                               !code_is(code, maker->variables[v].name + 1, "["))
                maker_change_to(maker, is_reset ? 1 : 0.7, first, end, format, value, value + 1);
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
static void insert_borrowed(Maker *maker, const Statement *other) {
    const Code *code = maker->code;
    Variable theirs[MOST_VARIABLES];
    size_t count = source_locals(maker->source, other, theirs);
    for (const Variable *old = theirs; old != theirs + count; old++) {
        size_t use = other->first;
        while (use < other->end && !code_is_same(code, use, old->name))
            use++;
        if (use == other->end || (use == other->first && code_is(code, use + 1, ASSIGNMENTS)) ||
            !fits_here(maker, other, old))
            continue;
        for (const Variable *new = maker->variables; new != maker->variables + maker->local_count;
             new ++) {
            if (new->is_pointer != old->is_pointer)
                continue;
            char *text = renamed(code, other, old->name, new->name);
            char *own = code_spelling(code, maker->model.first, maker->model.end);
            maker_add(maker, other->function == maker->model.statement->function ? 0.7 : 0.6,
                      string_printf("%s; %s", own, text));
            free(own);
            free(text);
        }
    }
}

/* A global that points to a block has to follow it, when that block is merged or split. */
static void insert_pointer_updates(Maker *maker) {
    const Code *code = maker->code;
    const Variable *locals_end = maker->variables + maker->local_count;
    for (const Variable *global = locals_end; global != maker->variables + maker->variable_count;
         global++) {
        if (!global->is_pointer || global->is_constant || code_is(code, global->name + 1, "["))
            continue;
        char *name = code_spelling(code, global->name, global->name + 1);
        for (const Variable *to = maker->variables; to != locals_end; to++) {
            char *target = code_spelling(code, to->name, to->name + 1);
            char *format = string_printf("@; if ((void *)%s == (void *)%%s) %s = (void *)%s", name,
                                         name, target);
            for (const Variable *from = maker->variables; to->is_pointer && from != locals_end;
                 from++) {
                if (from->is_pointer && from != to)
                    maker_change_to(maker, 0.85, maker->model.first, maker->model.end, format,
                                    from->name, from->name + 1);
            }
            free(format);
            free(target);
        }
        free(name);
    }
}

/* A link may have been left unset. Each way of setting one that the file has, such as NEXT(x) = y,
 * x->next = y or set_next(x, y), is tried with the pointers at hand. */
static void insert_link_writes(Maker *maker, const char *order) {
    const Code *code = maker->code;
    const Statements *all = &maker->source->statements;
    for (const Statement *s = all->items; s != all->items + all->count; s++) {
        size_t close =
            code_is(code, s->first + 1, "(") ? code->tokens[s->first + 1].partner : NO_TOKEN;
        size_t equals = code_find_outside(code, s->first, s->end, "=");
        bool is_member = equals != NO_TOKEN && code_is(code, equals - 2, "->");
        bool is_setter = close + 1 == s->end && maker_arity_at(code, s->first) == 2 &&
                         code_is(code, close - 1, "NULL");
        bool is_related = s->function == maker->model.statement->function || maker->is_thorough ||
                          code_is(code, s->end - 1, "NULL") || is_setter ||
                          code_is_name(code, s->end - 1);
        if (s->kind != STATEMENT_EXPRESSION || !is_related ||
            !(is_member || ((is_setter || (close != NO_TOKEN && close + 1 == equals)) &&
                            maker_is_callable_here(maker, s->first))))
            continue;
        char *way = is_member ? code_spelling(code, equals - 1, equals)
                              : code_spelling(code, s->first, s->first + 1);
        size_t locals = maker->local_count;
        for (size_t v = 0; locals > 0 && v < locals * (locals + 1); v++) {
            const Variable *block = &maker->variables[v % locals];
            const Variable *value = v < locals ? NULL : &maker->variables[v / locals - 1];
            if (!block->is_pointer ||
                (value != NULL && (!value->is_pointer || value == block || !maker->is_thorough)))
                continue;
            char *target =
                value ? code_spelling(code, value->name, value->name + 1) : must_copy("0");
            char *write = string_printf(is_member   ? "%%s->%s = %s"
                                        : is_setter ? "%s(%%s, %s)"
                                                    : "%s(%%s) = %s",
                                        way, target);
            char *format = string_printf(order, write);
            maker_change_to(maker, 0.8, maker->model.first, maker->model.end, format, block->name,
                            block->name + 1);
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
            maker_arity_at(code, token) == 1);
}

/* A doubly linked list is mended in both directions, so a statement that names two links may lack
 * its mirror image. */
static void insert_mirror(Maker *maker) {
    const Code *code = maker->code;
    size_t names[2] = {NO_TOKEN, NO_TOKEN};
    for (size_t i = maker->model.first; i < maker->model.end; i++) {
        if (is_link_name(code, i) && names[1] == NO_TOKEN &&
            (names[0] == NO_TOKEN || !code_is_same(code, i, names[0])))
            names[names[0] != NO_TOKEN] = i;
    }
    if (names[1] == NO_TOKEN ||
        code_is(code, names[0] - 1, "->") != code_is(code, names[1] - 1, "->"))
        return;
    Text text = {0};
    text_add(&text, "@; ");
    for (size_t i = maker->model.first; i < maker->model.end; i++) {
        const Token *token = &code->tokens[code_is_same(code, i, names[0])   ? names[1]
                                           : code_is_same(code, i, names[1]) ? names[0]
                                                                             : i];
        text_printf(&text, "%.*s ", (int)token->length, token->start);
    }
    maker_change(maker, 1, maker->model.first, maker->model.end, text.bytes);
    text_free(&text);
}

/* A pointer that the statement follows may need a test for NULL. */
static void guard_statement(Maker *maker) {
    const Code *code = maker->code;
    for (size_t i = maker->model.first; i < maker->model.end; i++) {
        size_t end = i + 1;
        if (!code_is_name(code, i) || code_is(code, i - 1, ". ->") || code_is(code, i, KEYWORDS))
            continue;
        while (code_is(code, end, "( [") ||
               (code_is(code, end, "->") && code_is(code, end + 2, "->")))
            end = code_is(code, end, "->") ? end + 2 : code->tokens[end].partner + 1;
        const Variable *variable = maker_variable_at(maker, i);
        if ((variable ? variable->is_pointer : end > i + 1) && end < maker->model.end &&
            !code_is(code, end, ASSIGNMENTS))
            maker_change_to(maker, 0.8, maker->model.first, maker->model.end, "if (%s) @", i, end);
    }
}

void maker_change_statement(Maker *maker, const size_t *callables) {
    const Code *code = maker->code;
    const Statement *statement = maker->model.statement;
    const Statements *all = &maker->source->statements;
    const Statement *next =
        statement + 1 != all->items + all->count && statement[1].first == statement->end + 1
            ? statement + 1
            : NULL;
    if (statement->kind != STATEMENT_RETURN)
        maker_add(maker, 0.6, must_copy(""));
    if (code_is(code, statement->first - 1, "{ } ) else") || statement->kind == STATEMENT_RETURN ||
        maker->is_thorough)
        insert_statements(maker, "%s; @", callables);
    if (statement->kind == STATEMENT_EXPRESSION &&
        (next == NULL || next->kind != STATEMENT_EXPRESSION || maker->is_thorough)) {
        insert_link_writes(maker, "@; %s");
        insert_pointer_updates(maker);
        for (const Statement *other = all->items; other != all->items + all->count; other++) {
            if (other->kind == STATEMENT_EXPRESSION &&
                (maker->is_thorough || other->function == statement->function))
                insert_borrowed(maker, other);
        }
    }
    if (statement->kind != STATEMENT_EXPRESSION)
        return;
    if (next == NULL || maker->is_thorough)
        insert_statements(maker, "@; %s", callables);
    guard_statement(maker);
    insert_mirror(maker);
    if (code_is(code, statement->end + 1, "}") && code_is(code, statement->first + 1, "("))
        maker_change(maker, 0.9, statement->first, statement->first, "return");
    if (next != NULL && next->kind == STATEMENT_EXPRESSION && !statement->needs_braces) {
        maker_change_to(maker, 1, statement->first, statement->end, "{ %s; } @", next->first,
                        next->end);
        maker->found.items[maker->found.count - 1].skips_next = true;
    }
}

/* Turning a branch off cures many a fault that lies beneath it, so that says little. */
void maker_change_test(Maker *maker) {
    size_t first = maker->model.first;
    size_t end = maker->model.end;
    maker_change(maker, 0.9, first, end, "!(@)");
    maker_change(maker, 0.35, first, end, "0");
    maker_change(maker, 0.35, first, end, "1");
    for (size_t i = first; (i = code_find_outside(maker->code, i, end, "&& ||")) != NO_TOKEN; i++) {
        maker_change(maker, 0.7, first, i + 1, "");
        maker_change(maker, 0.7, i, end, "");
    }
    for (size_t v = 0; v < maker->local_count; v++) {
        if (maker->variables[v].is_pointer)
            maker_change_to(maker, 0.7, first, end, "%s && (@)", maker->variables[v].name,
                            maker->variables[v].name + 1);
    }
}
