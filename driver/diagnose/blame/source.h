/* One of the allocator's files as its author wrote it, with its macros not expanded. Reading it
 * takes guesses, which do no harm: the compiler has the last word on each change made from them. */
#ifndef SOURCE_H
#define SOURCE_H

#include "driver/toolchain/instrument.h"

typedef struct {
    char *name;
    uint32_t line;
    int arity; /* -1 if it takes no arguments */
    Code body;
    size_t offset; /* of the body, in the file's text */
    bool is_used;  /* in a function, perhaps by way of other macros */
    bool is_fixed; /* It is also used where C wants a constant. */
} Macro;

typedef struct {
    size_t name; /* its token */
    bool is_pointer;
    bool is_constant;
} Variable;

enum { MOST_VARIABLES = 48 };

typedef struct {
    const CodeMap *map;
    uint32_t file; /* in the map */
    Code code;     /* Code that #if leaves out is blanked. */
    Statements statements;
    Macro *macros;
    size_t macro_count;
    Variable globals[MOST_VARIABLES];
    size_t global_count;
} Source;

Source source_read(const CodeMap *map, uint32_t file);
void source_free(Source *source);

/* The macro that this token of `code` names, or NULL. */
const Macro *source_macro(const Source *source, const Code *code, size_t token);
/* Does this token of `code` name something that only checks, prints or gives up? */
bool source_is_check(const Source *source, const Code *code, size_t token);
/* Fills in the parameters and local variables that the statement can see, and returns how many. */
size_t source_locals(const Source *source, const Statement *statement,
                     Variable locals[MOST_VARIABLES]);
/* Must this token of a statement be a constant, as an array's size must? */
bool source_wants_constant(const Source *source, const Statement *statement, size_t token);

#endif
