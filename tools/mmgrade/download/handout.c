#include "handout.h"

#include <stdlib.h>
#include <string.h>

#include "driver/base/encoding.h"
#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/toolchain/code.h"

/* The hash of mm.c in each release that changed it. A test fails until a new one is added. */
static const uint64_t originals[] = {0xc554ececb9fefb81U};

uint64_t handout_hash(const char *source) {
    Text text = {0};
    for (const char *c = source + (string_starts(source, UTF8_MARK) ? 3 : 0); *c; c += *c == '\r') {
        text_add_bytes(&text, c, strcspn(c, "\r"));
        c += strcspn(c, "\r");
    }
    Code code = code_read(text_take(&text));
    uint64_t hash = code.own_hash;
    code_free(&code);
    return hash;
}

static bool is_original(uint64_t hash) {
    for (size_t i = 0; i < COUNT_OF(originals); i++) {
        if (hash == originals[i])
            return true;
    }
    return false;
}

static bool replace_body(Text *source, const char *name, const char *body) {
    Code code = code_read(text_take(source));
    const Function *function = code_function(&code, name);
    bool is_whole = function != NULL && code.tokens[function->body].partner != function->body;
    if (is_whole)
        text_printf(source, "%.*s%s%s", (int)(code.tokens[function->body].start - code.text),
                    code.text, body, code.tokens[code.tokens[function->body].partner].start + 1);
    code_free(&code);
    return is_whole;
}

bool handout_leave_exercises(Text *source) {
    return replace_body(
               source, "find_fit",
               "{\n    /* Exercise: search the heap. Until then nothing is reused, and every "
               "request grows it. */\n    (void)asize;\n    return NULL;\n}") &&
           replace_body(
               source, "place",
               "{\n    /* Exercise: split the block. Until then every request takes all of it. */\n"
               "    (void)asize;\n    set_tags(bp, GET_SIZE(HDRP(bp)), true);\n}");
}

static uint64_t kit_hash(bool with_exercises) {
    static uint64_t hashes[2];
    if (hashes[0] == 0) {
        char *path = kit_path("mm.c");
        Text source = {0};
        file_read(path, &source);
        hashes[0] = handout_hash(text_string(&source));
        hashes[1] =
            handout_leave_exercises(&source) ? handout_hash(text_string(&source)) : hashes[0];
        text_free(&source);
        free(path);
    }
    return hashes[with_exercises];
}

bool handout_is_original(void) {
    return is_original(kit_hash(false));
}

const char *handout_note(const char *source) {
    uint64_t hash = handout_hash(source);
    if (is_original(hash) || hash == kit_hash(true))
        return "the handout, unchanged";
    return hash == kit_hash(false) ? "the same as the kit's own mm.c" : NULL;
}
