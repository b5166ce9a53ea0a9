/* Finds the allocator in what a student really sent, and lays it out to be built. */
#ifndef HANDIN_H
#define HANDIN_H

#include "submissions.h"

typedef struct {
    char *folder;     /* holds the allocator as mm.c, among the student's other files; or NULL */
    char *obstacle;   /* why there is no folder */
    const char *file; /* the allocator's name in the download, or the submission's */
    Words notes;
    bool is_doubtful; /* A person should look before the grade counts. */
    uint64_t hash;    /* of all that was laid out */
} Handin;

/* It writes only in `scratch`. */
Handin handin_open(const Submission *submission, const char *scratch);

#endif
