/* The kits' interfaces. Given an allocator's preprocessed code, this says which one it was written
 * for, and writes the C that lets a worker call it. */
#ifndef DIALECT_H
#define DIALECT_H

#include "code.h"

typedef struct {
    const char *name;
    bool (*fits)(const Code *code);
    const char *preamble; /* what that kit's headers gave its files, and ours do not */
    const char *header;   /* the same, where it has to follow the student's own mm.h; or NULL */
    bool was_32_bit;
    bool maps_pages;
    const char *refusal; /* why its files cannot be run, or NULL */
} Dialect;

const Dialect *dialect_of(const Code *code);

/* Adds the prototypes that the kit's mm.h had, and on which the kits disagree. */
void dialect_add_prototypes(const Code *code, Text *out);
/* Adds the definition of mmkit_allocator. With `scored_only`, it leaves out what no score needs. */
void dialect_add_adapter(const Code *code, bool scored_only, Text *out);

#endif
