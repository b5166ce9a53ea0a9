#include "symbols.h"

#include <stdlib.h>
#include <string.h>

#include "driver/base/process.h"

char *symbols_listing(const char *path) {
    Words command = {0};
    Text listing = {0};
    words_split(&command, "nm -f sysv");
    words_add(&command, path);
    if (process_run(&command, (Confinement){0}, &listing) != 0)
        text_free(&listing);
    words_free(&command);
    return text_take(&listing);
}

/* A line is name|address|kind|type|size|line|section. */
static bool parse_symbol(const char *line, Symbol *symbol) {
    enum { NAME, ADDRESS, KIND, SIZE = 4, SECTION = 6, FIELDS };
    const char *fields[FIELDS] = {line};
    for (size_t i = 1; i < FIELDS; i++) {
        const char *end = fields[i - 1] + strcspn(fields[i - 1], "|\n");
        if (*end != '|')
            return false;
        fields[i] = end + 1 + strspn(end + 1, " ");
    }
    char kind = *fields[KIND];
    *symbol = (Symbol){
        .name = string_printf("%.*s", (int)strcspn(line, " |@"), line),
        .kind = kind,
        .address = strtoull(fields[ADDRESS], NULL, 16),
        .size = strtoull(fields[SIZE], NULL, 16),
        .is_undefined = strchr("Uwv", kind) != NULL,
        .is_public = kind >= 'A' && kind <= 'Z' && kind != 'U',
        .is_writable =
            strchr("bBdDcCgGsSVu", kind) && !string_starts(fields[SECTION], ".data.rel.ro"),
    };
    return true;
}

Symbols symbols_parse(const char *listing) {
    Symbols symbols = {0};
    for (const char *line = listing; *line; line += *line == '\n') {
        Symbol symbol;
        if (parse_symbol(line, &symbol)) {
            symbols.items = room_for_one_more(symbols.items, symbols.count, sizeof symbol);
            symbols.items[symbols.count++] = symbol;
        }
        line += strcspn(line, "\n");
    }
    return symbols;
}

Symbols symbols_of(const char *path) {
    char *listing = symbols_listing(path);
    Symbols symbols = symbols_parse(listing);
    free(listing);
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
