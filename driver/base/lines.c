#include "lines.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool refill(Lines *lines) {
    lines->next = 0;
    lines->end = fread(lines->buffer, 1, sizeof lines->buffer, lines->file);
    if (ferror(lines->file))
        lines->problem = strerror(errno);
    if ((lines->bytes_read += lines->end) > lines->limit.bytes)
        lines->problem = lines->limit.complaint;
    lines->end = lines->problem == NULL ? lines->end : 0;
    return lines->end > 0;
}

void lines_start(Lines *lines, FILE *file, SizeLimit limit) {
    memset(lines, 0, sizeof *lines);
    lines->file = file;
    lines->limit = limit;
    struct stat status;
    if (fstat(fileno(file), &status) == 0 && (uint64_t)status.st_size > limit.bytes)
        lines->problem = limit.complaint;
    refill(lines);
    lines->encoding = encoding_of(lines->buffer, lines->end);
}

static inline int next_byte(Lines *lines) {
    return lines->next < lines->end || refill(lines) ? lines->buffer[lines->next++] : EOF;
}

static inline int next_unit(Lines *lines) {
    int first = next_byte(lines);
    if (lines->encoding == ENCODING_UTF8 || first == EOF)
        return first;
    int second = next_byte(lines);
    if (second == EOF) {
        lines->problem = "the file ends in the middle of a UTF-16 character";
        return EOF;
    }
    return lines->encoding == ENCODING_UTF16_LE ? second << 8 | first : first << 8 | second;
}

/* Adds a character beyond ASCII. Word processors and joined files leave two kinds that cannot be
 * seen: a no-break space becomes a space, and a byte-order mark goes. */
static size_t add_wide(Lines *lines, size_t length, int unit) {
    char *line = lines->line;
    if (lines->encoding == ENCODING_UTF8) {
        line[length++] = (char)unit;
    } else {
        if (unit >= 0xd800 && unit < 0xdc00)
            unit = 0x10000 + ((unit & 0x3ff) << 10) + (next_unit(lines) & 0x3ff);
        length += encoding_put_utf8(line + length, (uint32_t)unit);
    }
    if (length >= 3 && memcmp(line + length - 3, UTF8_MARK, 3) == 0)
        return length - 3;
    if (length >= 2 && memcmp(line + length - 2, "\xc2\xa0", 2) == 0) {
        line[length - 2] = ' ';
        return length - 1;
    }
    return length;
}

/* Reads one line into lines->line and returns its length; `ended` says that no more follow. */
static size_t read_line(Lines *lines, bool *ended) {
    char *line = lines->line;
    size_t length = 0;
    bool in_comment = false;
    int unit = next_unit(lines);
    if (unit == '\n' && lines->after_cr)
        unit = next_unit(lines);
    lines->number += unit != EOF;

    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = next_unit(lines)) {
        if (unit == 0 || length + 4 > LONGEST_LINE) {
            lines->problem = unit == 0 ? "this is not a text file: it holds a zero byte"
                                       : "the line is longer than 4,096 bytes";
            break;
        }
        if (in_comment)
            continue;
        if (unit == '#' && (length == 0 || strchr(" 0123456789", line[length - 1]))) {
            in_comment = true;
        } else if (unit == '/' && length > 0 && line[length - 1] == '/' &&
                   (length == 1 || line[length - 2] == ' ')) {
            in_comment = true;
            length--;
        } else if (unit >= 0x80) {
            length = add_wide(lines, length, unit);
        } else if (unit > ' ' || length > 0) {
            line[length++] = (char)(unit > ' ' ? unit : ' ');
        }
    }
    lines->after_cr = unit == '\r';
    *ended = unit == EOF;
    return length;
}

char *lines_next(Lines *lines) {
    for (bool ended = false; !ended && lines->problem == NULL;) {
        size_t length = read_line(lines, &ended);
        while (length > 0 && lines->line[length - 1] == ' ')
            length--;
        lines->line[length] = '\0';
        if (length > 0 && lines->problem == NULL)
            return lines->line + (lines->line[0] == ' ' ? strspn(lines->line, " ") : 0);
    }
    return NULL;
}
