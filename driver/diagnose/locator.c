#include "locator.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/process.h"
#include "driver/toolchain/code.h"

bool locator_open(Locator *locator, const char *program) {
    *locator = (Locator){.program = program, .symbols = symbols_of(program)};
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
    Code code = code_read(must_copy(source));
    const Function *function = code_function(&code, name);
    size_t end = function ? code.tokens[function->body].partner : 0;
    int statements = 0;
    for (size_t i = function ? function->body : 0; i < end; i++)
        statements += code_is(&code, i, ";") + 4 * code_is(&code, i, "for while if");
    code_free(&code);
    return end != 0 && statements <= 3 && !string_listed(name, "mm_* find_fit place");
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
