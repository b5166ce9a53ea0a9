#include "statements.h"

#include "driver/base/files.h"

#define TYPE_WORDS                                                                                 \
    "void char short int long signed unsigned float double _Bool struct union enum const "         \
    "volatile "                                                                                    \
    "static extern register typedef __typeof* typeof __auto_type _Static_assert __attribute* "     \
    "__label__"

typedef struct {
    const Code *code;
    Statements found;
    size_t function;
    size_t limit; /* the function's closing brace */
} Parser;

static bool is_declaration(const Code *code, size_t first) {
    size_t name = first + 1;
    while (code_is(code, name, "* const"))
        name++;
    return code_is(code, first, TYPE_WORDS) ||
           (code_is_name(code, first) && code_is_name(code, name) &&
            !code_is(code, first, "sizeof asm __asm* __extension__") &&
            (name == first + 1 || code_is(code, name + 1, "= ; , [")));
}

static void add(Parser *parser, StatementKind kind, size_t first, size_t end, size_t block,
                bool needs_braces) {
    Statements *found = &parser->found;
    if (first == end && kind != STATEMENT_LOOP_TEST)
        return;
    found->items = room_for_one_more(found->items, found->count, sizeof(Statement));
    found->items[found->count++] =
        (Statement){kind, first, end, parser->function, block, needs_braces};
}

/* Reads what stands in the parentheses after a keyword, and returns the token after them. */
static size_t parse_heading(Parser *parser, size_t keyword, size_t block) {
    const Code *code = parser->code;
    size_t first = keyword + 2;
    size_t close = code->tokens[keyword + 1].partner;
    size_t one = code_find_outside(code, first, close, ";");
    size_t two = one == NO_TOKEN ? NO_TOKEN : code_find_outside(code, one + 1, close, ";");
    if (two != NO_TOKEN && code_is(code, keyword, "for")) {
        add(parser, is_declaration(code, first) ? STATEMENT_FOR_DECLARATION : STATEMENT_CLAUSE,
            first, one, block, false);
        add(parser, STATEMENT_LOOP_TEST, one + 1, two, block, false);
        add(parser, STATEMENT_CLAUSE, two + 1, close, block, false);
    } else if (first < close && code_is(code, keyword, "if while switch")) {
        add(parser,
            code_is(code, keyword, "if")      ? STATEMENT_TEST
            : code_is(code, keyword, "while") ? STATEMENT_LOOP_TEST
                                              : STATEMENT_CLAUSE,
            first, close, block, false);
    }
    return (size_t)larger_of(close, keyword + 1) + 1;
}

/* Returns the token after the statement. */
static size_t parse_statement(Parser *parser, size_t first, size_t block, bool needs_braces) {
    const Code *code = parser->code;
    if (first >= parser->limit)
        return parser->limit;
    if (code_is(code, first, "{")) {
        size_t close = code->tokens[first].partner;
        for (size_t next = first + 1; next < close;)
            next = parse_statement(parser, next, first, false);
        return (size_t)larger_of(close, first) + 1;
    }
    if (code_is(code, first, "case") ||
        (code_is_name(code, first) && code_is(code, first + 1, ":"))) {
        size_t colon = code_find_outside(code, first, parser->limit, ":");
        return colon == NO_TOKEN ? parser->limit
                                 : parse_statement(parser, colon + 1, block, needs_braces);
    }
    if (code_is(code, first, "do")) {
        size_t next = parse_statement(parser, first + 1, block, true);
        return code_is(code, next, "while") ? parse_heading(parser, next, block) + 1 : next;
    }
    /* In source that was not preprocessed, a macro can stand where a loop's heading would. */
    size_t after = code->tokens[first + 1].partner + 1;
    bool is_macro = code_is_name(code, first) && !code_is(code, first, "return " TYPE_WORDS) &&
                    (code_is(code, after, "{") || code_is_name(code, after));
    if (code_is(code, first + 1, "(") &&
        (is_macro || code_is(code, first, "if while for switch"))) {
        size_t next = parse_statement(parser, parse_heading(parser, first, block), block, true);
        return code_is(code, first, "if") && code_is(code, next, "else")
                   ? parse_statement(parser, next + 1, block, true)
                   : next;
    }
    size_t end = code_find_outside(code, first, parser->limit, "; }");
    if (end == NO_TOKEN || code_is(code, end, "}"))
        return end == NO_TOKEN ? parser->limit : (size_t)larger_of(end, first + 1);
    add(parser,
        code_is(code, first, "return")                ? STATEMENT_RETURN
        : code_is(code, first, "break continue goto") ? STATEMENT_JUMP
        : is_declaration(code, first)                 ? STATEMENT_DECLARATION
                                                      : STATEMENT_EXPRESSION,
        first, end, block, needs_braces);
    return end + 1;
}

Statements statements_of(const Code *code) {
    Parser parser = {.code = code};
    for (; parser.function < code->function_count; parser.function++) {
        const Token *body = &code->tokens[code->functions[parser.function].body];
        parser.limit = body->partner;
        if (body->is_own && !string_listed(path_name(code->files.items[body->file]), "memlib.h"))
            parse_statement(&parser, code->functions[parser.function].body, 0, false);
    }
    return parser.found;
}

size_t statements_next_declared(const Code *code, size_t *from, size_t end) {
    while (*from < end) {
        size_t first = *from;
        size_t comma = code_find_outside(code, first, end, ",");
        size_t stop = code_find_outside(code, first, comma == NO_TOKEN ? end : comma, "= [");
        *from = comma == NO_TOKEN ? end : comma + 1;
        size_t name = (stop != NO_TOKEN ? stop : comma != NO_TOKEN ? comma : end) - 1;
        if (name >= first && code_is_name(code, name) && !code_is(code, name, TYPE_WORDS) &&
            !code_is(code, name - 1, "( struct union enum"))
            return name;
    }
    return NO_TOKEN;
}
