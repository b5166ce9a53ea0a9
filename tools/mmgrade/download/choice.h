/* Which of a student's files is the allocator. */
#ifndef CHOICE_H
#define CHOICE_H

#include "inventory.h"

typedef struct {
    const Inventory *contents; /* of the attempt that counts */
    const Item *item;          /* or NULL */
    char *obstacle;            /* why there is no item */
    Words notes;
    Words doubts;     /* A person should look before the grade counts. */
    Words candidates; /* the files that could be meant, by their names in the download */
    bool is_unlikely; /* If it does not compile, the cause may be a file that we did not see. */
    bool is_misnamed; /* The instructor has named a file, and there is not exactly one such. */
} FileChoice;

/* `attempts` has an inventory for each of the submission's, and there is at least one. */
FileChoice choice_make(const Submission *submission, const Inventory *attempts, size_t count);

#endif
