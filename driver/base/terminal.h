/* Colour and a progress line, where a person is watching. */
#ifndef TERMINAL_H
#define TERMINAL_H

#include <stdio.h>

#include "support.h"

typedef enum { COLOUR_PLAIN, COLOUR_BOLD, COLOUR_GOOD, COLOUR_BAD } Colour;

/* The escape sequence; "" unless the stream is a terminal and NO_COLOR is unset or empty. */
const char *terminal_colour(FILE *stream, Colour colour);

/* Rewrites one line of stderr, if that is a terminal. */
PRINTF_LIKE(1) void terminal_progress(const char *format, ...);
void terminal_clear_progress(void);

#endif
