/* Mutants that change one operator, number, name or call. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "maker.h"

/* For each operator, the ones that it is mistaken for. An empty one leaves it out. */
static const char *const confusions[][4] = {
    {"+", "-"},
    {"-", "+"},
    {"*", "/", "+"},
    {"/", "*", "%"},
    {"%", "/"},
    {"<", "<=", ">"},
    {"<=", "<", ">="},
    {">", ">=", "<"},
    {">=", ">", "<="},
    {"==", "!=", ">="},
    {"!=", "==", ">"},
    {"&&", "||"},
    {"||", "&&"},
    {"&", "|", "& ~"},
    {"|", "&"},
    {"!", ""},
    {"~", ""},
    {"+=", "=", "-="},
    {"-=", "+=", "="},
    {"=", "+=", "|=", "=="},
    {"|=", "=", "&= ~"},
    {"&=", "|= ~", "&= ~"},
    {"<<", ">>"},
    {">>", "<<"},
    {"++", "--"},
    {"--", "++"},
    {"true", "false"},
    {"false", "true"},
    {"break", "continue"},
    {"continue", "break"},
};
static const char *const narrower_or_wider[][2] = {
    {"size_t", "unsigned"}, {"uint64_t", "uint32_t"}, {"uint32_t", "uint64_t"},
    {"long", "int"},        {"int", "long"},          {"unsigned", "unsigned long"}};

Mutant *maker_add(Maker *maker, double plausibility, char *text) {
    static Mutant ignored;
    Mutants *found = &maker->found;
    for (size_t i = maker->model_start; text != NULL && i < found->count; i++) {
        if (strcmp(found->items[i].text, text) == 0) {
            free(text);
            return &ignored;
        }
    }
    found->items = room_for_one_more(found->items, found->count, sizeof(Mutant));
    Mutant *mutant = &found->items[found->count++];
    *mutant = maker->model;
    mutant->owner = must_copy(mutant->owner);
    mutant->plausibility = plausibility;
    mutant->text = text;
    mutant->varies = text == NULL || strstr(text, "mmkit_vary") != NULL;
    return mutant;
}

void maker_change(Maker *maker, double plausibility, size_t from, size_t to, const char *with) {
    char *parts[] = {code_spelling(maker->code, maker->model.first, from),
                     code_spelling(maker->code, from, to),
                     code_spelling(maker->code, to, maker->model.end)};
    Text text = {0};
    text_printf(&text, "%s ", parts[0]);
    for (const char *c = with; *c; c++)
        text_add_bytes(&text, *c == '@' ? parts[1] : c, *c == '@' ? strlen(parts[1]) : 1);
    text_printf(&text, " %s", parts[2]);
    maker_add(maker, plausibility, text_take(&text));
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        free(parts[i]);
}

void maker_change_to(Maker *maker, double plausibility, size_t from, size_t to, const char *format,
                     size_t first, size_t end) {
    char *spelling = code_spelling(&maker->source->code, first, end);
    char *with = string_printf(format, spelling);
    maker_change(maker, plausibility, from, to, with);
    free(with);
    free(spelling);
}

#define VARY "((__typeof__(@))mmkit_vary((long long)(@)))"

bool maker_is_number(const Code *code, size_t token) {
    return token < code->count && isdigit((unsigned char)*code->tokens[token].start);
}

static bool ends_operand(const Code *code, size_t token) {
    return (code_is_name(code, token) && !code_is(code, token, "return")) ||
           maker_is_number(code, token) || code_is(code, token, ") ]");
}

void maker_change_operator(Maker *maker, size_t i) {
    const Code *code = maker->code;
    bool is_binary =
        i > maker->model.first && ends_operand(code, i - 1) && !code_is(code, i + 1, ") *");
    bool is_test = maker->model.statement && maker->model.statement->kind >= STATEMENT_TEST;
    if (code_is(code, i, "* & -") && !is_binary)
        return;
    for (size_t c = 0; c < COUNT_OF(confusions); c++) {
        for (size_t other = 1;
             code_is(code, i, confusions[c][0]) && other < 4 && confusions[c][other]; other++) {
            if (!code_is(code, i, "=") || is_test == (other == 3))
                maker_change(maker, 1, i, i + 1, confusions[c][other]);
        }
    }
}

void maker_change_width(Maker *maker, size_t type) {
    for (size_t t = 0; t < COUNT_OF(narrower_or_wider) && code_is(maker->code, type + 1, "*");
         t++) {
        if (code_is(maker->code, type, narrower_or_wider[t][0]))
            maker_change(maker, 1, type, type + 1, narrower_or_wider[t][1]);
    }
}

/* ---- Names ---- */

const Variable *maker_variable_at(const Maker *maker, size_t token) {
    for (size_t i = 0; i < maker->variable_count && !code_is(maker->code, token - 1, ". ->"); i++) {
        if (code_is_same(maker->code, token, maker->variables[i].name))
            return &maker->variables[i];
    }
    return NULL;
}

/* A step that was meant in bytes may have been taken in whole structs. */
static void step_in_bytes(Maker *maker, size_t name) {
    const Code *code = maker->code;
    size_t first = code_is(code, name - 1, ")") && code_is(code, name - 2, "*")
                       ? code->tokens[name - 1].partner
                       : name;
    size_t end = code_is(code, name + 2, "(")   ? name + 2
                 : code_is(code, name + 3, "(") ? name + 3
                                                : NO_TOKEN;
    end = end != NO_TOKEN ? code->tokens[end].partner + 1 : name + 3;
    if (code_is(code, name + 1, "+ -") && !code_is(code, first + 1, "char") &&
        first >= maker->model.first && end <= maker->model.end)
        maker_change_to(maker, 1, first, end, "(void *)((char *)%s)", name, end);
}

int maker_arity_at(const Code *code, size_t name) {
    size_t close = code->tokens[name + 1].partner;
    int arity =
        !code_is(code, name + 2, ") void") || (code_is(code, name + 2, "void") && close > name + 3);
    for (size_t i = name + 2; (i = code_find_outside(code, i, close, ",")) != NO_TOKEN; i++)
        arity++;
    return arity;
}

/* Do two names have three letters in a row in common, or the same ending? */
static bool are_alike(const Token *a, const Token *b) {
    for (size_t i = 0; i + 3 <= a->length; i++) {
        for (size_t j = 0; j + 3 <= b->length; j++) {
            if (memcmp(a->start + i, b->start + j, 3) == 0)
                return true;
        }
    }
    return a->length == b->length;
}

bool maker_is_defined(const Source *source, size_t name) {
    const Code *code = &source->code;
    for (size_t i = 0; i < code->function_count; i++) {
        if (code_is_same(code, code->functions[i].name, name))
            return true;
    }
    return source_macro(source, code, name) != NULL;
}

/* A function or macro can be called only after it has been declared. */
bool maker_is_callable_here(const Maker *maker, size_t name) {
    const Macro *macro = source_macro(maker->source, maker->code, name);
    return macro != NULL ? macro->line < maker->model.line : name < maker->model.first;
}

bool maker_is_void_function(const Code *code, size_t name) {
    return code_is(code, name - 1, "void");
}

static void change_call(Maker *maker, size_t name, const size_t *callables) {
    const Code *code = maker->code;
    size_t close = code->tokens[name + 1].partner;
    bool is_statement = name == maker->model.first && close + 1 == maker->model.end &&
                        maker->model.statement->kind == STATEMENT_EXPRESSION;
    for (const size_t *other = callables; *other != NO_TOKEN; other++) {
        if (!code_is_same(code, name, *other) &&
            maker_arity_at(code, name) == maker_arity_at(code, *other) &&
            (is_statement || !maker_is_void_function(code, *other)) &&
            (maker->is_thorough || are_alike(&code->tokens[name], &code->tokens[*other])))
            maker_change_to(maker, 0.9, name, name + 1, "%s", *other, *other + 1);
    }
    if (is_statement)
        return;
    if (maker_arity_at(code, name) == 1)
        maker_change(maker, 0.9, name, name + 1, "");
    for (size_t v = 0; v < maker->local_count && name > maker->model.first &&
                       !code_is(code, close + 1, ASSIGNMENTS);
         v++) {
        if (!maker->variables[v].is_pointer) /* A size may have been read again after it changed. */
            maker_change_to(maker, 0.8, name, close + 1, "%s", maker->variables[v].name,
                            maker->variables[v].name + 1);
    }
    if (!code_is(code, close + 1, ASSIGNMENTS))
        maker_change(maker, 0.65, name, close + 1, VARY);
}

/* Turning `a = b` into `b = b` only leaves the statement out, which is a mutant of its own. */
static bool makes_self_assignment(const Maker *maker, size_t token, const Variable *other) {
    size_t first = maker->model.first;
    return maker->model.end == first + 3 && code_is(maker->code, first + 1, "=") &&
           code_is_same(maker->code, token == first ? first + 2 : first, other->name);
}

static void change_variable(Maker *maker, size_t i, const Variable *variable,
                            const size_t *callables) {
    const Code *code = maker->code;
    for (size_t v = 0; v < maker->variable_count; v++) {
        const Variable *other = &maker->variables[v];
        bool is_near = v < maker->local_count ||
                       variable >= maker->variables + maker->local_count || maker->is_thorough;
        if (other != variable && other->is_pointer == variable->is_pointer && is_near &&
            !makes_self_assignment(maker, i, other))
            maker_change_to(maker, 0.9, i, i + 1, "%s", other->name, other->name + 1);
    }
    if (code_is(code, i + 1, ASSIGNMENTS " ++ -- [") || code_is(code, i - 1, "++ --"))
        return;
    if (variable->is_pointer)
        step_in_bytes(maker, i);
    if (!variable->is_pointer || maker->is_thorough)
        maker_change(maker, variable->is_constant ? 1 : 0.5, i, i + 1, VARY);
    bool is_argument = code_is(code, i - 1, "( , = return") &&
                       (code_is(code, i + 1, ") ,") || i + 1 == maker->model.end);
    for (const size_t *other = callables; variable->is_pointer && is_argument && *other != NO_TOKEN;
         other++) {
        if (maker_arity_at(code, *other) == 1 && !maker_is_void_function(code, *other))
            maker_change_to(maker, 0.85, i, i + 1, "%s(@)", *other, *other + 1);
    }
}

/* A size that is worked out here may lack a term. */
static void add_terms(Maker *maker) {
    size_t end = maker->model.end;
    StatementKind kind = maker->model.statement->kind;
    if (kind != STATEMENT_DECLARATION &&
        (kind != STATEMENT_EXPRESSION || !code_is(maker->code, maker->model.first + 1, "= +=")))
        return;
    for (const Variable *v = maker->variables; v != maker->variables + maker->local_count; v++) {
        if (v->is_pointer || v->name >= maker->model.first - 2)
            continue;
        maker_change_to(maker, 0.75, end, end, "+ %s", v->name, v->name + 1);
        maker_change_to(maker, 0.75, end, end, "- %s", v->name, v->name + 1);
    }
}

static void change_member(Maker *maker, size_t member) {
    const Code *code = maker->code;
    for (size_t i = 1; i < code->count; i++) {
        if (code_is(code, i - 1, ". ->") && !code_is_same(code, i, member))
            maker_change_to(maker, 1, member, member + 1, "%s", i, i + 1);
    }
}

void maker_change_tokens(Maker *maker, const size_t *callables) {
    const Code *code = maker->code;
    for (size_t i = maker->model.first; i < maker->model.end; i++) {
        const Macro *macro = source_macro(maker->source, code, i);
        const Variable *variable = maker_variable_at(maker, i);
        maker_change_operator(maker, i);
        if (maker_is_number(code, i) || (macro != NULL && macro->arity < 0))
            maker_change(maker, 1, i, i + 1, VARY);
        else if (code_is(code, i, "sizeof") && code_is(code, i + 1, "("))
            maker_change(maker, 1, i, code->tokens[i + 1].partner + 1, VARY);
        else if (code_is(code, i - 1, ". ->"))
            change_member(maker, i);
        else if (variable != NULL)
            change_variable(maker, i, variable, callables);
        else if (code_is_name(code, i) && code_is(code, i + 1, "(") && !code_is(code, i, KEYWORDS))
            change_call(maker, i, callables);
        maker_change_width(maker, i);
        if (code_is(code, i, "memcpy"))
            maker_change(maker, 1, i, i + 1, "__builtin_memmove");
    }
    add_terms(maker);
}
