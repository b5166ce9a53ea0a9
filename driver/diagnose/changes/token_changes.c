/* Mutants that change one operator, number, name or call. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "mutant_builder.h"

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

Mutant *builder_add(MutantBuilder *builder, double plausibility, char *text) {
    static Mutant ignored;
    Mutants *found = &builder->found;
    for (size_t i = builder->model_start; text != NULL && i < found->count; i++) {
        if (strcmp(found->items[i].text, text) == 0) {
            free(text);
            return &ignored;
        }
    }
    found->items = room_for_one_more(found->items, found->count, sizeof(Mutant));
    Mutant *mutant = &found->items[found->count++];
    *mutant = builder->model;
    mutant->owner = must_copy(mutant->owner);
    mutant->plausibility = plausibility;
    mutant->text = text;
    mutant->varies = text == NULL || strstr(text, "mmkit_vary") != NULL;
    return mutant;
}

void builder_change(MutantBuilder *builder, double plausibility, size_t from, size_t to,
                    const char *with) {
    char *parts[] = {code_spelling(builder->code, builder->model.first, from),
                     code_spelling(builder->code, from, to),
                     code_spelling(builder->code, to, builder->model.end)};
    Text text = {0};
    text_printf(&text, "%s ", parts[0]);
    for (const char *c = with; *c; c++)
        text_add_bytes(&text, *c == '@' ? parts[1] : c, *c == '@' ? strlen(parts[1]) : 1);
    text_printf(&text, " %s", parts[2]);
    builder_add(builder, plausibility, text_take(&text));
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        free(parts[i]);
}

void builder_change_to(MutantBuilder *builder, double plausibility, size_t from, size_t to,
                       const char *format, size_t first, size_t end) {
    char *spelling = code_spelling(&builder->source->code, first, end);
    char *with = string_printf(format, spelling);
    builder_change(builder, plausibility, from, to, with);
    free(with);
    free(spelling);
}

#define VARY "((__typeof__(@))mmkit_vary((long long)(@)))"

bool builder_is_number(const Code *code, size_t token) {
    return token < code->count && isdigit((unsigned char)*code->tokens[token].start);
}

static bool ends_operand(const Code *code, size_t token) {
    return (code_is_name(code, token) && !code_is(code, token, "return")) ||
           builder_is_number(code, token) || code_is(code, token, ") ]");
}

void builder_change_operator(MutantBuilder *builder, size_t i) {
    const Code *code = builder->code;
    bool is_binary =
        i > builder->model.first && ends_operand(code, i - 1) && !code_is(code, i + 1, ") *");
    bool is_test = builder->model.statement && builder->model.statement->kind >= STATEMENT_TEST;
    if (code_is(code, i, "* & -") && !is_binary)
        return;
    for (size_t c = 0; c < COUNT_OF(confusions); c++) {
        for (size_t other = 1;
             code_is(code, i, confusions[c][0]) && other < 4 && confusions[c][other]; other++) {
            if (!code_is(code, i, "=") || is_test == (other == 3))
                builder_change(builder, CHANGE_TYPO, i, i + 1, confusions[c][other]);
        }
    }
}

void builder_change_width(MutantBuilder *builder, size_t type) {
    for (size_t t = 0; t < COUNT_OF(narrower_or_wider) && code_is(builder->code, type + 1, "*");
         t++) {
        if (code_is(builder->code, type, narrower_or_wider[t][0]))
            builder_change(builder, CHANGE_TYPO, type, type + 1, narrower_or_wider[t][1]);
    }
}

/* ---- Names ---- */

const Variable *builder_variable_at(const MutantBuilder *builder, size_t token) {
    for (size_t i = 0; i < builder->variable_count && !code_is(builder->code, token - 1, ". ->");
         i++) {
        if (code_is_same(builder->code, token, builder->variables[i].name))
            return &builder->variables[i];
    }
    return NULL;
}

/* A step that was meant in bytes may have been taken in whole structs. */
static void step_in_bytes(MutantBuilder *builder, size_t name) {
    const Code *code = builder->code;
    size_t first = code_is(code, name - 1, ")") && code_is(code, name - 2, "*")
                       ? code->tokens[name - 1].partner
                       : name;
    size_t end = code_is(code, name + 2, "(")   ? name + 2
                 : code_is(code, name + 3, "(") ? name + 3
                                                : NO_TOKEN;
    end = end != NO_TOKEN ? code->tokens[end].partner + 1 : name + 3;
    if (code_is(code, name + 1, "+ -") && !code_is(code, first + 1, "char") &&
        first >= builder->model.first && end <= builder->model.end)
        builder_change_to(builder, CHANGE_TYPO, first, end, "(void *)((char *)%s)", name, end);
}

int builder_arity_at(const Code *code, size_t name) {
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

bool builder_is_defined(const Source *source, size_t name) {
    const Code *code = &source->code;
    for (size_t i = 0; i < code->function_count; i++) {
        if (code_is_same(code, code->functions[i].name, name))
            return true;
    }
    return source_macro(source, code, name) != NULL;
}

/* A function or macro can be called only after it has been declared. */
bool builder_is_callable_here(const MutantBuilder *builder, size_t name) {
    const Macro *macro = source_macro(builder->source, builder->code, name);
    return macro != NULL ? macro->line < builder->model.line : name < builder->model.first;
}

bool builder_is_void_function(const Code *code, size_t name) {
    return code_is(code, name - 1, "void");
}

static void change_call(MutantBuilder *builder, size_t name, const size_t *callables) {
    const Code *code = builder->code;
    size_t close = code->tokens[name + 1].partner;
    bool is_statement = name == builder->model.first && close + 1 == builder->model.end &&
                        builder->model.statement->kind == STATEMENT_EXPRESSION;
    for (const size_t *other = callables; *other != NO_TOKEN; other++) {
        if (!code_is_same(code, name, *other) &&
            builder_arity_at(code, name) == builder_arity_at(code, *other) &&
            (is_statement || !builder_is_void_function(code, *other)) &&
            (builder->is_thorough || are_alike(&code->tokens[name], &code->tokens[*other])))
            builder_change_to(builder, CHANGE_NAME, name, name + 1, "%s", *other, *other + 1);
    }
    if (is_statement)
        return;
    if (builder_arity_at(code, name) == 1)
        builder_change(builder, CHANGE_NAME, name, name + 1, "");
    for (size_t v = 0; v < builder->local_count && name > builder->model.first &&
                       !code_is(code, close + 1, ASSIGNMENTS);
         v++) {
        if (!builder->variables[v]
                 .is_pointer) /* A size may have been read again after it changed. */
            builder_change_to(builder, CHANGE_OMISSION, name, close + 1, "%s",
                              builder->variables[v].name, builder->variables[v].name + 1);
    }
    if (!code_is(code, close + 1, ASSIGNMENTS))
        builder_change(builder, CHANGE_LOOSE, name, close + 1, VARY);
}

/* Turning `a = b` into `b = b` only leaves the statement out, which is a mutant of its own. */
static bool makes_self_assignment(const MutantBuilder *builder, size_t token,
                                  const Variable *other) {
    size_t first = builder->model.first;
    return builder->model.end == first + 3 && code_is(builder->code, first + 1, "=") &&
           code_is_same(builder->code, token == first ? first + 2 : first, other->name);
}

static void change_variable(MutantBuilder *builder, size_t i, const Variable *variable,
                            const size_t *callables) {
    const Code *code = builder->code;
    for (size_t v = 0; v < builder->variable_count; v++) {
        const Variable *other = &builder->variables[v];
        bool is_near = v < builder->local_count ||
                       variable >= builder->variables + builder->local_count ||
                       builder->is_thorough;
        if (other != variable && other->is_pointer == variable->is_pointer && is_near &&
            !makes_self_assignment(builder, i, other))
            builder_change_to(builder, CHANGE_NAME, i, i + 1, "%s", other->name, other->name + 1);
    }
    if (code_is(code, i + 1, ASSIGNMENTS " ++ -- [") || code_is(code, i - 1, "++ --"))
        return;
    if (variable->is_pointer)
        step_in_bytes(builder, i);
    if (!variable->is_pointer || builder->is_thorough)
        builder_change(builder, variable->is_constant ? CHANGE_TYPO : CHANGE_LOOSE, i, i + 1, VARY);
    bool is_argument = code_is(code, i - 1, "( , = return") &&
                       (code_is(code, i + 1, ") ,") || i + 1 == builder->model.end);
    for (const size_t *other = callables; variable->is_pointer && is_argument && *other != NO_TOKEN;
         other++) {
        if (builder_arity_at(code, *other) == 1 && !builder_is_void_function(code, *other))
            builder_change_to(builder, CHANGE_OMISSION, i, i + 1, "%s(@)", *other, *other + 1);
    }
}

/* A size that is worked out here may lack a term. */
static void add_terms(MutantBuilder *builder) {
    size_t end = builder->model.end;
    StatementKind kind = builder->model.statement->kind;
    if (kind != STATEMENT_DECLARATION &&
        (kind != STATEMENT_EXPRESSION || !code_is(builder->code, builder->model.first + 1, "= +=")))
        return;
    for (const Variable *v = builder->variables; v != builder->variables + builder->local_count;
         v++) {
        if (v->is_pointer || v->name >= builder->model.first - 2)
            continue;
        builder_change_to(builder, CHANGE_OMISSION, end, end, "+ %s", v->name, v->name + 1);
        builder_change_to(builder, CHANGE_OMISSION, end, end, "- %s", v->name, v->name + 1);
    }
}

static void change_member(MutantBuilder *builder, size_t member) {
    const Code *code = builder->code;
    for (size_t i = 1; i < code->count; i++) {
        if (code_is(code, i - 1, ". ->") && !code_is_same(code, i, member))
            builder_change_to(builder, CHANGE_TYPO, member, member + 1, "%s", i, i + 1);
    }
}

void builder_change_tokens(MutantBuilder *builder, const size_t *callables) {
    const Code *code = builder->code;
    for (size_t i = builder->model.first; i < builder->model.end; i++) {
        const Macro *macro = source_macro(builder->source, code, i);
        const Variable *variable = builder_variable_at(builder, i);
        builder_change_operator(builder, i);
        if (builder_is_number(code, i) || (macro != NULL && macro->arity < 0))
            builder_change(builder, CHANGE_TYPO, i, i + 1, VARY);
        else if (code_is(code, i, "sizeof") && code_is(code, i + 1, "("))
            builder_change(builder, CHANGE_TYPO, i, code->tokens[i + 1].partner + 1, VARY);
        else if (code_is(code, i - 1, ". ->"))
            change_member(builder, i);
        else if (variable != NULL)
            change_variable(builder, i, variable, callables);
        else if (code_is_name(code, i) && code_is(code, i + 1, "(") && !code_is(code, i, KEYWORDS))
            change_call(builder, i, callables);
        builder_change_width(builder, i);
        if (code_is(code, i, "memcpy"))
            builder_change(builder, CHANGE_TYPO, i, i + 1, "__builtin_memmove");
    }
    add_terms(builder);
}
