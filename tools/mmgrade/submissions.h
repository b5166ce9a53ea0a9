/* Finds the submissions in a class's folder. It only reads there. */
#ifndef SUBMISSIONS_H
#define SUBMISSIONS_H

#include "driver/base/text.h"

typedef struct {
    char *student;  /* unique in the class */
    char *path;     /* of the allocator; or of the student's folder, if that holds none */
    char *relative; /* the same, from the class's folder */
    bool is_missing;
    bool has_own_folder;
    uint64_t version;
} Submission;

typedef struct {
    Submission *items; /* by student */
    size_t count;
} Submissions;

Submissions submissions_find(const char *folder);

/* Lists the sources beside the allocator, from its folder. Returns NULL, or why it has no grade. */
const char *submission_files(const Submission *submission, Words *neighbours);

#endif
