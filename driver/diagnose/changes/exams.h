/* The traces that a changed allocator has to pass to count as cured. */
#ifndef EXAMS_H
#define EXAMS_H

#include "driver/run/measure.h"

enum { MOST_EXAMS = 12 };

typedef struct {
    Trace trace; /* It may share the memory of the plan's. */
    int64_t replays;
    bool must_fail;        /* without a change */
    uint64_t needed_bytes; /* about what a plain allocator would take */
    Supervisor worker;
    Placement *baseline; /* what the unchanged allocator did, up to its failure */
    uint32_t baseline_count;
} Exam;

/* The short ones that fail come first, since most changes end at the first of them. */
typedef struct {
    Exam items[MOST_EXAMS];
    size_t count;
    size_t short_count;
    Exam churn;
    Trace shrunk;
    Setup setup;
    const char *program;
    unsigned char marks[MARKS]; /* of the statements that the unchanged allocator ran */
} Exams;

typedef struct {
    size_t exams;
    size_t passed; /* in a row */
    bool passed_all;
    double growth;    /* See exams_growth. */
    double agreement; /* the share of the blocks that are where they were without the change */
    uint64_t heap_bytes;
    size_t lost_work; /* statements that ran without the change, and no longer do */
} Marks;

static inline bool marks_leak(const Marks *marks) {
    return marks->growth > 1.5;
}

void exams_choose(Exams *exams, const Plan *plan, const Result *result, bool is_thorough);
/* Turns to another build. */
void exams_use(Exams *exams, const char *program);
/* Runs the build with no change in force, and drops each exam that should then fail but does not.
 * Returns whether any such exam is left. */
bool exams_calibrate(Exams *exams);
/* Does the build still fail the first exam, with no change in force? */
bool exams_still_fail(Exams *exams);
Marks exams_sit(Exams *exams, size_t mutant, unsigned variation);
/* Makes and frees the same blocks several times over, and returns by what factor the heap grew
 * after the first time; or 0 if that failed. A change that cures by losing free blocks shows here.
 */
double exams_growth(Exams *exams, size_t mutant, unsigned variation);
void exams_free(Exams *exams);

#endif
