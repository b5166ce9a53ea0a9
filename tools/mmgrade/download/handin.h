/* Lays out a student's allocator to be built. */
#ifndef HANDIN_H
#define HANDIN_H

#include "choice.h"

typedef struct {
    FileChoice choice;
    char *folder; /* holds the allocator as mm.c, among the student's other files; or NULL */
    Text source;
    uint64_t hash; /* of all that was laid out */
} Handin;

/* It writes only in `scratch`. */
Handin handin_open(const Submission *submission, const char *scratch);

#endif
