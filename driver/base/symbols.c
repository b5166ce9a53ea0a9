#include "symbols.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "object_file.h"

void symbols_add(Symbols *symbols, const char *name, Symbol symbol) {
    size_t length = strcspn(name, "@$\n");
    symbol.name = string_printf("%.*s", (int)smaller_of(length, 200), name);
    symbols->items = room_for_one_more(symbols->items, symbols->count, sizeof symbol);
    symbols->items[symbols->count++] = symbol;
}

/* A line has a digit for each of the four properties, then the size and the name. */
char *symbols_listing(const char *path) {
    Symbols symbols = object_file_symbols(path);
    Text listing = {0};
    for (const Symbol *s = symbols.items; s != symbols.items + symbols.count; s++)
        text_printf(&listing, "%d%d%d%d %" PRIu64 " %s\n", s->is_undefined, s->is_public,
                    s->gives_way, s->is_writable, s->size, s->name);
    symbols_free(&symbols);
    return text_take(&listing);
}

Symbols symbols_parse(const char *listing) {
    Symbols symbols = {0};
    for (const char *line = listing, *end; (end = strchr(line, '\n')) != NULL; line = end + 1) {
        if (end - line < 7)
            continue;
        char *name = NULL;
        uint64_t size = strtoull(line + 5, &name, 10);
        symbols_add(&symbols, name + 1,
                    (Symbol){NULL, size, line[0] == '1', line[1] == '1', line[2] == '1',
                             line[3] == '1', 0});
    }
    return symbols;
}

const Symbol *symbols_find(const Symbols *symbols, const char *name) {
    for (size_t i = 0; i < symbols->count; i++) {
        if (strcmp(symbols->items[i].name, name) == 0)
            return &symbols->items[i];
    }
    return NULL;
}

void symbols_free(Symbols *symbols) {
    for (size_t i = 0; i < symbols->count; i++)
        free(symbols->items[i].name);
    free(symbols->items);
    *symbols = (Symbols){0};
}
