/* Just enough reading of C source to find a definition. Comments and # lines are passed over. */
#ifndef CSOURCE_H
#define CSOURCE_H

#include "driver/base/text.h"

typedef struct {
    const char *start;
    size_t length; /* 0 at the end of the source */
} Token;

typedef enum {
    RETURNS_VOID,
    RETURNS_BOOL,
    RETURNS_INTEGER,
    RETURNS_POINTER,
    RETURNS_OTHER
} Returns;
typedef enum { TAKES_NOTHING, TAKES_INT, TAKES_OTHER } Takes;

typedef struct {
    const char *body; /* its opening brace */
    const char *end;  /* just past its closing brace */
    bool is_static;
    Returns returns;
    Takes takes;
    int parameters;
} Function;

/* Reads the token at `*cursor`, and moves the cursor past it. */
Token csource_token(const char **cursor);
bool csource_token_is(Token token, const char *word);

/* Finds the first definition at or after `source`, which must be outside any braces. */
bool csource_find_function(const char *source, const char *name, Function *function);
bool csource_defines_variable(const char *source, const char *type, const char *name);

/* Replaces the body of each definition of the function, and returns how many there were. The
 * lines after it keep their numbers. */
int csource_replace_body(Text *source, const char *name, const char *body);

/* Has each call of the function from within another one call `replacement` instead. */
void csource_redirect_calls(Text *source, const char *name, const char *replacement);

/* The names in the source's #include "..." lines. */
void csource_includes(const char *source, Words *names);

/* Adds a C string literal. */
void csource_add_literal(Text *out, const char *string);

#endif
