/* Shows what allocators print during a run, without burying the report: the first lines and the
 * last on the terminal, and all of them in a file. */
#ifndef TRANSCRIPT_H
#define TRANSCRIPT_H

#include <stdio.h>

#include "driver/trace/trace.h"

enum { LAST_LINES_KEPT = 10 };

typedef struct {
    const char *path; /* of the trace, as reports give it */
    const Trace *trace;
    int64_t op;
} Printer;

typedef struct {
    FILE *to;
    bool shows_all; /* as for short traces */
    uint64_t lines;
    uint64_t bytes;
    size_t shown; /* lines on the terminal, with their headings */
    Printer last_shown;
    Printer last_filed;
    Text first; /* These wait here until there is a file. */
    FILE *file;
    uint64_t held; /* lines that were not shown as they came */
    Text last_lines[LAST_LINES_KEPT];
    Printer last_printers[LAST_LINES_KEPT];
} Transcript;

/* The line ends in a newline. */
void transcript_add(Transcript *transcript, Printer printer, const char *line, size_t length);
/* Shows the last lines, and says where the rest are. */
void transcript_finish(Transcript *transcript);

#endif
