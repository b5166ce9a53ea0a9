#include "terminal.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int progress_width;

static bool is_terminal(FILE *stream) {
    const char *kind = getenv("TERM");
    return isatty(fileno(stream)) && (kind == NULL || strcmp(kind, "dumb") != 0);
}

const char *terminal_colour(FILE *stream, Colour colour) {
    static const char *const sequences[] = {"\033[0m", "\033[1m", "\033[32m", "\033[1;31m"};
    const char *no_colour = getenv("NO_COLOR");
    return is_terminal(stream) && (no_colour == NULL || !*no_colour) ? sequences[colour] : "";
}

void terminal_clear_progress(void) {
    if (progress_width > 0)
        fprintf(stderr, "\r%*s\r", progress_width, "");
    progress_width = 0;
}

void terminal_progress(const char *format, ...) {
    if (!is_terminal(stderr))
        return;
    char line[72]; /* one that wraps cannot be rewritten */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    terminal_clear_progress();
    progress_width = fprintf(stderr, "%s", line);
}
