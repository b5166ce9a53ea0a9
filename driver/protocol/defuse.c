#include "defuse.h"

#include <string.h>
#include <strings.h>

/* The length of the result phrase that starts here, or 0. */
static size_t result_phrase_at(const char *bytes, size_t count) {
    static const char *const phrases[] = {"perfidx",  "Perf index",      "correct:",   "\"scores\"",
                                          "ERROR [t", "Terminated with", "Results for"};
    for (size_t i = 0; i < COUNT_OF(phrases); i++) {
        if (((unsigned char)phrases[i][0] | ' ') != ((unsigned char)bytes[0] | ' '))
            continue;
        size_t length = strlen(phrases[i]);
        if (length <= count && strncasecmp(bytes, phrases[i], length) == 0)
            return length;
    }
    return 0;
}

void defuse_add(Text *out, const char *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        bool is_control = (unsigned char)bytes[i] < ' ' && bytes[i] != '\t' && bytes[i] != '\n';
        text_add_bytes(out, is_control ? " " : bytes + i, 1);
        if (result_phrase_at(bytes + i, count - i) != 0)
            text_add(out, "\\");
    }
}

char *defused(const char *string) {
    Text text = {0};
    defuse_add(&text, string, strlen(string));
    return text_take(&text);
}
