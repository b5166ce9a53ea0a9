#include "csource.h"

#include <ctype.h>
#include <string.h>

static const char *after_comment(const char *c) {
    const char *end = strstr(c + 2, "*/");
    return end ? end + 2 : c + strlen(c);
}

static const char *after_literal(const char *c) {
    char quote = *c++;
    for (; *c && *c != quote && *c != '\n'; c++)
        c += c[0] == '\\' && c[1] != '\0';
    return c + (*c == quote);
}

/* Passes a # line or a // comment, and the lines that backslashes join to it. */
static const char *after_line(const char *c) {
    bool in_comment = false;
    while (*c && *c != '\n') {
        in_comment = in_comment || string_starts(c, "//");
        if (!in_comment && string_starts(c, "/*"))
            c = after_comment(c);
        else if (!in_comment && *c == '"')
            c = after_literal(c);
        else
            c += string_starts(c, "\\\r\n") ? 3 : string_starts(c, "\\\n") ? 2 : 1;
    }
    return c;
}

static bool is_word_byte(char c) {
    return isalnum((unsigned char)c) || c == '_' || (unsigned char)c >= 0x80;
}

Token csource_token(const char **cursor) {
    const char *c = *cursor;
    for (;;) {
        if (isspace((unsigned char)*c))
            c++;
        else if (c[0] == '/' && c[1] == '*')
            c = after_comment(c);
        else if (*c == '#' || (c[0] == '/' && c[1] == '/'))
            c = after_line(c);
        else
            break;
    }
    const char *start = c;
    if (*c == '"' || *c == '\'') {
        c = after_literal(c);
    } else if (is_word_byte(*c)) {
        while (is_word_byte(*c))
            c++;
    } else if (*c != '\0') {
        c++;
    }
    *cursor = c;
    return (Token){start, (size_t)(c - start)};
}

bool csource_token_is(Token token, const char *word) {
    return token.length == strlen(word) && memcmp(token.start, word, token.length) == 0;
}

/* Moves the cursor past the bracket that closes the one just read. */
static void skip_group(const char **cursor, char open, char close) {
    for (int depth = 1; depth > 0;) {
        Token token = csource_token(cursor);
        if (token.length == 0)
            return;
        depth += (*token.start == open) - (*token.start == close);
    }
}

static bool mentions(const char *from, const char *to, const char *word) {
    for (Token token; (token = csource_token(&from)).length != 0 && token.start < to;) {
        if (csource_token_is(token, word))
            return true;
    }
    return false;
}

/* Moves the cursor past the next use of `name` outside braces, and returns where that declaration
 * starts; NULL if there is none. */
static const char *find_declaration(const char **cursor, const char *name) {
    const char *start = *cursor;
    for (Token token; (token = csource_token(cursor)).length != 0;) {
        if (csource_token_is(token, name))
            return start;
        if (*token.start == '{')
            skip_group(cursor, '{', '}');
        if (*token.start == '{' || *token.start == ';')
            start = *cursor;
    }
    return NULL;
}

static Returns result_type(const char *from, const char *to) {
    if (mentions(from, to, "*"))
        return RETURNS_POINTER;
    if (mentions(from, to, "void"))
        return RETURNS_VOID;
    if (mentions(from, to, "_Bool") || mentions(from, to, "bool"))
        return RETURNS_BOOL;
    return mentions(from, to, "int") ? RETURNS_INTEGER : RETURNS_OTHER;
}

static Takes parameter_types(const char *from, const char *to) {
    const char *cursor = from;
    Token first = csource_token(&cursor);
    if (mentions(from, to, "*") || mentions(from, to, ","))
        return TAKES_OTHER;
    if (csource_token_is(first, ")") || csource_token_is(first, "void"))
        return TAKES_NOTHING;
    return csource_token_is(first, "int") ? TAKES_INT : TAKES_OTHER;
}

bool csource_find_function(const char *source, const char *name, Function *function) {
    for (const char *start; (start = find_declaration(&source, name)) != NULL;) {
        const char *after_name = source;
        const char *cursor = source;
        if (!csource_token_is(csource_token(&cursor), "("))
            continue;
        const char *parameters = cursor;
        skip_group(&cursor, '(', ')');
        Token body = csource_token(&cursor);
        if (!csource_token_is(body, "{"))
            continue;
        skip_group(&cursor, '{', '}');
        *function = (Function){body.start,
                               cursor,
                               mentions(start, after_name, "static"),
                               result_type(start, after_name),
                               parameter_types(parameters, body.start),
                               0};
        function->parameters = function->takes != TAKES_NOTHING;
        for (Token token; (token = csource_token(&parameters)).start < body.start;)
            function->parameters += *token.start == ',';
        return true;
    }
    return false;
}

bool csource_defines_variable(const char *source, const char *type, const char *name) {
    for (const char *start; (start = find_declaration(&source, name)) != NULL;) {
        const char *cursor = source;
        if (mentions(start, source, type) && csource_token_is(csource_token(&cursor), "="))
            return true;
    }
    return false;
}

int csource_replace_body(Text *source, const char *name, const char *body) {
    Text changed = {0};
    const char *rest = text_string(source);
    int count = 0;
    for (Function function; csource_find_function(rest, name, &function); count++) {
        text_add_bytes(&changed, rest, (size_t)(function.body - rest));
        text_add(&changed, body);
        for (const char *c = function.body; c < function.end; c++) {
            if (*c == '\n')
                text_add(&changed, "\n");
        }
        rest = function.end;
    }
    text_add(&changed, rest);
    text_free(source);
    *source = changed;
    return count;
}

void csource_redirect_calls(Text *source, const char *name, const char *replacement) {
    Text changed = {0};
    const char *copied = text_string(source);
    const char *cursor = copied;
    int depth = 0;
    bool in_own_definition = false;
    for (Token token; (token = csource_token(&cursor)).length != 0;) {
        const char *after = cursor;
        depth += (*token.start == '{') - (*token.start == '}');
        if (depth == 0 && (*token.start == '}' || *token.start == ';'))
            in_own_definition = false;
        if (!csource_token_is(token, name) || !csource_token_is(csource_token(&after), "("))
            continue;
        in_own_definition = in_own_definition || depth == 0;
        if (!in_own_definition) {
            text_add_bytes(&changed, copied, (size_t)(token.start - copied));
            text_add(&changed, replacement);
            copied = cursor;
        }
    }
    text_add(&changed, copied);
    text_free(source);
    *source = changed;
}

void csource_includes(const char *source, Words *names) {
    for (const char *c = source; (c = strchr(c, '#')) != NULL;) {
        c += 1 + strspn(c + 1, " \t");
        if (!string_starts(c, "include"))
            continue;
        c += strlen("include");
        c += strspn(c, " \t");
        if (*c != '"')
            continue;
        Text name = {0};
        text_add_bytes(&name, c + 1, strcspn(c + 1, "\"\n"));
        words_add(names, text_string(&name));
        text_free(&name);
    }
}

void csource_add_literal(Text *out, const char *string) {
    text_add(out, "\"");
    for (const char *c = string; *c; c++) {
        if (*c == '"' || *c == '\\' || *c == '?') /* two ? could start a trigraph */
            text_printf(out, "\\%c", *c);
        else if ((unsigned char)*c < ' ')
            text_printf(out, "\\%03o", (unsigned)*c);
        else
            text_add_bytes(out, c, 1);
    }
    text_add(out, "\"");
}
