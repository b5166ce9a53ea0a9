#include "symbols.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "compile.h"
#include "csource.h"
#include "driver/base/files.h"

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
    *symbol =
        (Symbol){string_printf("%.*s", (int)strcspn(line, " |"), line), *fields[KIND],
                 strtoull(fields[ADDRESS], NULL, 16), strtoull(fields[SIZE], NULL, 16), false};
    symbol->writable = strchr("bBdDcCgGsSvVu", symbol->kind) != NULL &&
                       !string_starts(fields[SECTION], ".data.rel.ro");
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

bool locator_open(Locator *locator, const char *program) {
    char *listing = compile_symbols(program);
    *locator = (Locator){.program = program, .symbols = symbols_parse(listing)};
    free(listing);
    const Symbol *anchor = symbols_find(&locator->symbols, "mmkit_allocator");
    locator->anchor = anchor ? anchor->address : 0;
    return anchor != NULL;
}

/* A return address is just past its call, which may be the last thing on its line. */
static uint64_t address_of(const Locator *locator, Place place) {
    return locator->anchor + (uint64_t)place - 1;
}

static const char *function_at(const Locator *locator, uint64_t address) {
    for (size_t i = 0; i < locator->symbols.count; i++) {
        const Symbol *symbol = &locator->symbols.items[i];
        if (strchr("tTwW", symbol->kind) != NULL && address - symbol->address < symbol->size)
            return symbol->name;
    }
    return "?";
}

static bool is_helper(const char *source, const char *name) {
    Function function;
    if (string_listed(name, "mm_* find_fit place") ||
        !csource_find_function(source, name, &function))
        return false;
    int statements = 0;
    for (const char *cursor = function.body; cursor < function.end;) {
        Token token = csource_token(&cursor);
        statements += *token.start == ';';
        if (csource_token_is(token, "for") || csource_token_is(token, "while") ||
            csource_token_is(token, "if"))
            return false;
    }
    return statements <= 3;
}

/* `answer` is addr2line's "FILE:LINE", perhaps with a remark after it. */
static void locate_in_source(Frame *frame, const char *answer) {
    size_t length = strcspn(answer, "\n");
    while (length > 0 && answer[length] != ':')
        length--;
    frame->line = (unsigned)strtoul(answer + length + 1, NULL, 10);
    if (length == 0 || frame->line == 0)
        return;
    char *path = string_printf("%.*s", (int)length, answer);
    frame->file = path_shortened(path);
    Text source = {0};
    if (path_is_file(path) && (string_ends(path, ".c") || string_ends(path, ".h")))
        file_read(path, &source);
    const char *code = text_string(&source);
    frame->is_helper = is_helper(code, frame->function);
    for (unsigned line = 1; line < frame->line && *code; line++) {
        code += strcspn(code, "\n");
        code += *code == '\n';
    }
    code += strspn(code, " \t");
    free(frame->code);
    int shown = (int)smaller_of(strcspn(code, "\r\n"), 100);
    while (shown > 0 && (code[shown] & 0xc0) == 0x80) /* not in the middle of a character */
        shown--;
    frame->code = string_printf("%.*s", shown, code);
    text_free(&source);
    free(path);
}

static const Frame *find_frame(const Locator *locator, Place place) {
    for (size_t i = 0; i < locator->frame_count; i++) {
        if (locator->frames[i].place == place)
            return &locator->frames[i];
    }
    return NULL;
}

void locator_prepare(Locator *locator, const Place *places, size_t count) {
    size_t first_new = locator->frame_count;
    Words command = {0};
    words_split(&command, "addr2line -e");
    words_add(&command, locator->program);
    for (size_t i = 0; i < count; i++) {
        if (places[i] == 0 || find_frame(locator, places[i]) != NULL)
            continue;
        uint64_t address = address_of(locator, places[i]);
        locator->frames = room_for_one_more(locator->frames, locator->frame_count, sizeof(Frame));
        locator->frames[locator->frame_count++] =
            (Frame){places[i], must_copy(function_at(locator, address)), .code = must_copy("")};
        char *word = string_printf("0x%" PRIx64, address);
        words_add(&command, word);
        free(word);
    }
    Text answers = {0};
    if (first_new < locator->frame_count && process_run(&command, (Confinement){0}, &answers) != 0)
        locator->lacks_addr2line = true;
    const char *answer = locator->lacks_addr2line ? "" : text_string(&answers);
    for (size_t i = first_new; i < locator->frame_count && *answer; answer += *answer == '\n') {
        if (!string_starts(answer, "addr2line:")) /* a warning, not an answer */
            locate_in_source(&locator->frames[i++], answer);
        answer += strcspn(answer, "\n");
    }
    text_free(&answers);
    words_free(&command);
}

const Frame *locator_frame(const Locator *locator, Place place) {
    const Frame *frame = place != 0 ? find_frame(locator, place) : NULL;
    return frame && !string_listed(frame->function, "mmkit_* mem_mem* mem_write") ? frame : NULL;
}

void locator_close(Locator *locator) {
    for (size_t i = 0; i < locator->frame_count; i++) {
        free(locator->frames[i].function);
        free(locator->frames[i].file);
        free(locator->frames[i].code);
    }
    free(locator->frames);
    symbols_free(&locator->symbols);
}
