/* What an object file or a program defines and calls, according to nm. */
#ifndef SYMBOLS_H
#define SYMBOLS_H

#include "driver/base/text.h"

typedef struct {
    char *name;
    char kind; /* nm's letter */
    uint64_t address;
    uint64_t size;
    bool is_undefined;
    bool is_public; /* and defined */
    bool is_writable;
} Symbol;

typedef struct {
    Symbol *items;
    size_t count; /* 0 if nm is not installed */
} Symbols;

/* A listing is the form in which symbols are stored. The caller frees it. */
char *symbols_listing(const char *path);
Symbols symbols_parse(const char *listing);
Symbols symbols_of(const char *path);

const Symbol *symbols_find(const Symbols *symbols, const char *name);
void symbols_free(Symbols *symbols);

#endif
