#include "own_header.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/text.h"

#define INTERFACE                                                                                  \
    "mm_init mm_malloc mm_free mm_realloc mm_calloc mm_checkheap malloc free realloc calloc team " \
    "team_t"

/* The length of the comment, literal or # line that starts here; or 0. */
static size_t aside_length(const char *text) {
    size_t length = 1;
    if (string_starts(text, "/*")) {
        const char *end = strstr(text + 2, "*/");
        return end ? (size_t)(end + 2 - text) : strlen(text);
    }
    bool is_literal = *text == '"' || *text == '\'';
    if (!is_literal && *text != '#' && !string_starts(text, "//"))
        return 0;
    while (text[length] != '\0' && text[length] != '\n' && !(is_literal && text[length] == *text)) {
        if (*text == '#' && string_starts(text + length, "/*"))
            length += aside_length(text + length);
        else if (text[length] == '\\' && text[length + 1] != '\0')
            length += string_starts(text + length + 1, "\r\n") ? 3 : 2;
        else
            length++;
    }
    return length + (is_literal && text[length] == *text);
}

/* An #if and its #endif may lie on either side of the edge, so # lines stay. */
static void blank(char *text, const char *end) {
    while (text < end) {
        size_t aside = aside_length(text);
        bool stays = *text == '#' && !string_starts(text, "#error");
        for (size_t i = 0; i < larger_of(aside, 1); i++, text++)
            *text = (char)(stays || *text == '\n' ? *text : ' ');
    }
}

static size_t word_length(const char *text) {
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || text[length] == '_')
        length++;
    return length;
}

void own_header_keep_additions(char *text) {
    char *start = text;
    bool is_interface = false;
    int depth = 0;
    char previous = '\0';
    bool is_function = false;
    for (size_t length; *text != '\0'; text += length) {
        if ((length = aside_length(text)) != 0) {
            if (string_starts(text, "#error")) /* Such a copy is only there to be replaced. */
                blank(text, text + length);
            continue;
        }
        length = (size_t)larger_of(word_length(text), 1);
        char *word = string_printf("%.*s", (int)length, text);
        is_interface = is_interface || (depth == 0 && string_listed(word, INTERFACE));
        free(word);
        is_function = *text == '{' && depth == 0 ? previous == ')' : is_function;
        depth += (*text == '{' || *text == '(') - (*text == '}' || *text == ')');
        previous = (char)(isspace((unsigned char)*text) ? previous : *text);
        if (depth != 0 || !(*text == ';' || (*text == '}' && is_function)))
            continue;
        if (is_interface)
            blank(start, text + 1);
        start = text + 1;
        is_interface = is_function = false;
    }
}
