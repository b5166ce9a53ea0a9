/* The files of one attempt, with its archives unpacked. */
#ifndef INVENTORY_H
#define INVENTORY_H

#include "submissions.h"

/* A member of an archive is named as if the archive were a folder. */
typedef struct {
    File file;
    char *download_name;
    const char *origin; /* the attempt's file that it is, or came out of */
    int nesting;
    const char *obstacle; /* to reading it, or NULL */
    bool is_archive;
} Item;

typedef struct {
    const Attempt *attempt;
    Item *items;
    size_t count;
    Words refusals; /* a sentence for each archive or member that could not be opened */
} Inventory;

/* It unpacks into new folders, whose paths start with `scratch`. */
Inventory inventory_of(const Submission *submission, const Attempt *attempt, const char *scratch);
/* The item's text, in UTF-8 if it was in UTF-16. It is empty if there is an obstacle. */
Text inventory_read(const Item *item);

#endif
