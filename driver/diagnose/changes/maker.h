/* What the files that make mutants share. */
#ifndef MAKER_H
#define MAKER_H

#include "mutants.h"

#define KEYWORDS                                                                                   \
    "sizeof return break continue goto void char short int long signed unsigned const struct NULL"

typedef struct {
    const Source *source;
    const Code *code;
    bool is_thorough;
    Mutants found;
    Mutant model;       /* what the next mutant replaces */
    size_t model_start; /* the first mutant that replaces the same */
    Variable variables[2 * MOST_VARIABLES];
    size_t variable_count;
    size_t local_count;
    size_t candidates[MOST_VARIABLES]; /* the first mention of each of the file's functions and
                                          macros */
    size_t candidate_count;
} Maker;

/* Adds the model with this text, which it takes over. */
Mutant *maker_add(Maker *maker, double plausibility, char *text);
/* Adds the model with the tokens [from, to) replaced. In `with`, each @ stands for those tokens. */
void maker_change(Maker *maker, double plausibility, size_t from, size_t to, const char *with);
/* The same, with the tokens [first, end) of the file put in place of %s in the format. */
void maker_change_to(Maker *maker, double plausibility, size_t from, size_t to, const char *format,
                     size_t first, size_t end);
bool maker_is_number(const Code *code, size_t token);
void maker_change_operator(Maker *maker, size_t i);
void maker_change_width(Maker *maker, size_t type);
const Variable *maker_variable_at(const Maker *maker, size_t token);
int maker_arity_at(const Code *code, size_t name);
bool maker_is_defined(const Source *source, size_t name);
bool maker_is_callable_here(const Maker *maker, size_t name);
bool maker_is_void_function(const Code *code, size_t name);
void maker_change_tokens(Maker *maker, const size_t *callables);
bool maker_calls_checker(const Source *source, const Statement *statement);
void maker_change_statement(Maker *maker, const size_t *callables);
void maker_change_test(Maker *maker);

#endif
