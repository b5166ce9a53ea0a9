/* Source lines for addresses, from addr2line. */
#ifndef LOCATOR_H
#define LOCATOR_H

#include "driver/protocol/evidence.h"
#include "driver/toolchain/symbols.h"

typedef struct {
    Place place;
    char *function; /* "?" if unknown */
    char *file;     /* NULL if unknown, as without addr2line */
    unsigned line;
    char *code;     /* that line, trimmed; may be "" */
    bool is_helper; /* a function too small to hold a decision, such as an accessor */
} Frame;

typedef struct {
    const char *program;
    Symbols symbols;
    uint64_t anchor;
    Frame *frames;
    size_t frame_count;
    bool lacks_addr2line;
} Locator;

/* Returns false if the program's symbols cannot be read. */
bool locator_open(Locator *locator, const char *program);
/* Looks many return addresses up at once. Frames returned earlier may move. */
void locator_prepare(Locator *locator, const Place *places, size_t count);
/* NULL for no place, one that was not prepared, or one in the kit's own code. */
const Frame *locator_frame(const Locator *locator, Place place);
void locator_close(Locator *locator);

#endif
