/* A spreadsheet saved as text. It keeps the file's bytes, so that it can be written back with some
 * cells changed and everything else exactly as it was. */
#ifndef TABLE_H
#define TABLE_H

#include "driver/base/encoding.h"

typedef struct {
    char *text;   /* in UTF-8, without its quotes and the spaces around it */
    size_t start; /* in the file's bytes */
    size_t end;
    bool is_quoted;
} Cell;

typedef struct {
    Cell *cells;
    size_t count; /* at least 1 */
    uint32_t line;
} Row;

typedef struct {
    Text bytes;
    Encoding encoding;
    char separator;
    Row *rows;
    size_t count;
    uint32_t open_quote_line; /* where a quote starts that never ends, or 0 */
} Table;

/* Takes over the bytes. The separator is a comma, a semicolon or a tab. */
Table table_read(Text bytes);
void table_free(Table *table);

/* "" for a cell that the row does not have. */
const char *table_cell(const Table *table, size_t row, size_t column);
/* Adds the file with one column changed. `values` has ASCII text, or NULL, for each row. */
void table_write(const Table *table, size_t column, char *const *values, Text *out);

#endif
