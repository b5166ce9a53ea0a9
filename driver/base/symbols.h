/* What an object file or a program defines and calls. */
#ifndef SYMBOLS_H
#define SYMBOLS_H

#include "text.h"

typedef struct {
    char *name; /* as C spells it */
    uint64_t size;
    bool is_undefined;
    bool is_public; /* and defined */
    bool gives_way; /* to a definition in another file, as `int n;` does */
    bool is_writable;
    uint64_t entry; /* Its place in the file, where the first field leads to its name. */
} Symbol;

typedef struct {
    Symbol *items;
    size_t count; /* 0 if the file could not be read */
} Symbols;

/* Adds the symbol under this name, less any version that the system has put after it. */
void symbols_add(Symbols *symbols, const char *name, Symbol symbol);
const Symbol *symbols_find(const Symbols *symbols, const char *name);
void symbols_free(Symbols *symbols);

/* A listing is the form in which a file's symbols are stored. The caller frees it. */
char *symbols_listing(const char *path);
Symbols symbols_parse(const char *listing);

#endif
