/* Small changes to an allocator's source: another constant, operator, name or order, or one
 * statement more or fewer. A change that cures the failure shows where the fault is. */
#ifndef MUTANTS_H
#define MUTANTS_H

#include "driver/diagnose/blame/source.h"

typedef enum {
    MUTANT_STATEMENT, /* It takes the place of one statement, or of one expression in it. */
    MUTANT_NUMBER,    /* It varies a named constant everywhere, or a number in a macro. */
    MUTANT_TEXT,      /* It changes a macro's text, and so needs a build of its own. */
} MutantKind;

typedef struct {
    MutantKind kind;
    char *owner; /* the function or macro that it changes */
    uint32_t line;
    double plausibility; /* that a cure of this sort is the real fault's, from 0 to 1 */
    double priority;     /* for the search to set */
    bool varies;         /* It stands for all of the VARIATIONS of a number. */
    bool is_rejected;    /* by the compiler */

    const Statement *statement;
    const Macro *macro; /* whose body the tokens are in; or NULL for the file's own */
    size_t first;       /* the tokens that it replaces; NO_TOKEN for a named constant */
    size_t end;
    char *text;
    bool skips_next; /* It has taken in the statement after it. */
} Mutant;

typedef struct {
    Mutant *items;
    size_t count;
} Mutants;

/* Changes the statements on the lines of highest priority, but none whose priority is negative; and
 * every macro and constant. With `is_thorough` there are several times as many. */
Mutants mutants_of(const Source *source, bool is_thorough,
                   double (*priority_of)(uint32_t line, void *context), void *context);
void mutants_free(Mutants *mutants);

/* The source with these mutants built in, which must all be of one kind. Mutant i is in force when
 * the worker asks for number i. The caller frees the text. */
char *mutants_write(const Source *source, Mutant *const *chosen, size_t count);
/* Outcomes those that the compiler's log speaks of. Returns whether there was any. */
bool mutants_reject(Mutant *const *chosen, size_t count, const char *log);

#endif
