/* The statements of a file's functions. */
#ifndef STATEMENTS_H
#define STATEMENTS_H

#include "code.h"

typedef enum {
    STATEMENT_EXPRESSION,
    STATEMENT_DECLARATION,
    STATEMENT_RETURN,
    STATEMENT_JUMP,
    /* The rest are expressions within parentheses. */
    STATEMENT_TEST,      /* of an if */
    STATEMENT_LOOP_TEST, /* which may be empty */
    STATEMENT_CLAUSE,    /* the first or third of a for, or that of a switch */
    STATEMENT_FOR_DECLARATION,
} StatementKind;

typedef struct {
    StatementKind kind;
    size_t first; /* its tokens, without any semicolon */
    size_t end;
    size_t function;   /* an index into Code.functions */
    size_t block;      /* the brace that opens the block which it is in */
    bool needs_braces; /* It is the whole body of an if or a loop. */
} Statement;

typedef struct {
    Statement *items; /* in the order of the text */
    size_t count;
} Statements;

/* Leaves out the functions of system headers and of the kit. The caller frees the items. */
Statements statements_of(const Code *code);
/* Finds the next name that the tokens [*from, end) of a declaration or a parameter list declare,
 * and moves past its declarator. Returns NO_TOKEN after the last. */
size_t statements_next_declared(const Code *code, size_t *from, size_t end);

#define ASSIGNMENTS "= += -= /= %= &= |= ^= <<= >>= *="

#endif
