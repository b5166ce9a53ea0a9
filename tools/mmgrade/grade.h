/* One submission's grade, in the form in which it is stored, and how it is arrived at. */
#ifndef GRADE_H
#define GRADE_H

#include "driver/run/suite.h"

/* All are text. A number that is not known is "". Those before FIELD_RESULT are the CSV's. */
typedef enum {
    FIELD_STATUS,
    FIELD_SCORE,
    FIELD_CORRECTNESS,
    FIELD_PERFORMANCE,
    FIELD_VALID_TRACES,
    FIELD_PERF_INDEX,
    FIELD_UTIL,
    FIELD_KOPS,
    FIELD_GAP,
    FIELD_REASON,
    FIELD_RESULT, /* mdriver's JSON for the allocator */
    FIELD_FEEDBACK,
    FIELD_COUNT
} Field;

typedef struct {
    Text fields[FIELD_COUNT];
} Grade;

/* Builds and runs a copy of the allocator and its neighbours in `folder`. It changes the suite and
 * the working folder, so it is for a child process. */
void grade_files(Suite *suite, const char *allocator, const Words *neighbours, const char *folder,
                 Grade *grade);
/* A grade of 0, for a submission that could not be run at all. */
void grade_nothing(const Suite *suite, const char *status, const char *why, Grade *grade);

void grade_save(const Grade *grade, const char *path);
bool grade_load(Grade *grade, const char *path);

#endif
