/* Reads a text file line by line, however an editor saved it: UTF-8 or UTF-16, with or without a
 * byte-order mark, and LF, CRLF or CR. */
#ifndef LINES_H
#define LINES_H

#include <stdio.h>

#include "encoding.h"

#define LONGEST_LINE 4096 /* bytes, not counting a comment */

typedef struct {
    uint32_t bytes;
    const char *complaint;
} SizeLimit;

typedef struct {
    FILE *file;
    SizeLimit limit;
    uint64_t bytes_read;
    Encoding encoding;
    unsigned char buffer[1 << 16];
    size_t next;
    size_t end;
    bool after_cr;
    uint32_t number;     /* of the line last read, from 1 */
    const char *problem; /* why reading stopped early, or NULL */
    char line[LONGEST_LINE + 1];
} Lines;

void lines_start(Lines *lines, FILE *file, SizeLimit limit);

/* The next line that is not blank, trimmed, without its comment (from a # or // that starts a
 * word). NULL at the end, or if there is a problem. */
char *lines_next(Lines *lines);

#endif
