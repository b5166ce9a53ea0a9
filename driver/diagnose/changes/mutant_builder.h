/* What the files that make mutants share. */
#ifndef MUTANT_BUILDER_H
#define MUTANT_BUILDER_H

#include "driver/diagnose/blame/weights.h"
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
} MutantBuilder;

/* Adds the model with this text, which it takes over. */
Mutant *builder_add(MutantBuilder *builder, double plausibility, char *text);
/* Adds the model with the tokens [from, to) replaced. In `with`, each @ stands for those tokens. */
void builder_change(MutantBuilder *builder, double plausibility, size_t from, size_t to,
                    const char *with);
/* The same, with the tokens [first, end) of the file put in place of %s in the format. */
void builder_change_to(MutantBuilder *builder, double plausibility, size_t from, size_t to,
                       const char *format, size_t first, size_t end);
bool builder_is_number(const Code *code, size_t token);
void builder_change_operator(MutantBuilder *builder, size_t i);
void builder_change_width(MutantBuilder *builder, size_t type);
const Variable *builder_variable_at(const MutantBuilder *builder, size_t token);
int builder_arity_at(const Code *code, size_t name);
bool builder_is_defined(const Source *source, size_t name);
bool builder_is_callable_here(const MutantBuilder *builder, size_t name);
bool builder_is_void_function(const Code *code, size_t name);
void builder_change_tokens(MutantBuilder *builder, const size_t *callables);
bool builder_calls_checker(const Source *source, const Statement *statement);
void builder_change_statement(MutantBuilder *builder, const size_t *callables);
void builder_change_test(MutantBuilder *builder);

#endif
