/* Steps through a command line. */
#ifndef ARGUMENTS_H
#define ARGUMENTS_H

#include "support.h"

typedef struct {
    char **next;
    char **end;
} Arguments;

/* If the next word is this option, these move past it and return true. A value may follow as the
 * next word, or be attached: -fFILE, --rules=FILE. */
bool arguments_flag(Arguments *args, const char *name);
bool arguments_value(Arguments *args, const char *name, const char **value);

/* Takes the next word, which must not be an option. If only one such word is allowed, `earlier`
 * is the one taken so far, or NULL. */
const char *arguments_operand(Arguments *args, const char *earlier);

/* These give up, naming the option, if its value is not what they return. */
uint64_t option_count(const char *option, const char *value, uint64_t low, uint64_t high);
uint64_t option_alignment(const char *option, const char *value);

#endif
