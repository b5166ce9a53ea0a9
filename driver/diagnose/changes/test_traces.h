/* The traces that a changed allocator has to pass to count as cured. */
#ifndef TEST_TRACES_H
#define TEST_TRACES_H

#include "driver/run/measure.h"

enum { MOST_TESTS = 12 };

typedef struct {
    Trace trace; /* It may share the memory of the plan's. */
    int64_t replays;
    bool must_fail;        /* without a change */
    uint64_t needed_bytes; /* about what a plain allocator would take */
    Supervisor worker;
    Placement *baseline; /* what the unchanged allocator did, up to its failure */
    uint32_t baseline_count;
} TestTrace;

/* The short ones that fail come first, since most changes end at the first of them. */
typedef struct {
    TestTrace items[MOST_TESTS];
    size_t count;
    size_t short_count;
    TestTrace churn;
    Trace shrunk;
    Setup setup;
    const char *program;
    unsigned char marks[MARKS]; /* of the statements that the unchanged allocator ran */
    uint64_t work;              /* that all of the replays have taken */
} TestTraces;

typedef struct {
    size_t tests;
    size_t passed; /* in a row */
    bool passed_all;
    double growth;    /* See test_traces_growth. */
    double agreement; /* the share of the blocks that are where they were without the change */
    uint64_t heap_bytes;
    size_t lost_work; /* statements that ran without the change, and no longer do */
} Outcomes;

static inline bool outcomes_leak(const Outcomes *outcomes) {
    return outcomes->growth > 1.5;
}

void test_traces_choose(TestTraces *tests, const Plan *plan, const Result *result,
                        bool is_thorough);
/* Turns to another build; or with NULL, ends the workers. */
void test_traces_use(TestTraces *tests, const char *program);
/* Runs the build with no change in force, and drops each test that should then fail but does not.
 * Returns whether any such test is left. */
bool test_traces_calibrate(TestTraces *tests);
Outcomes run_mutant(TestTraces *tests, size_t mutant, unsigned variation);
/* Makes and frees the same blocks several times over, and returns by what factor the heap grew
 * after the first time; or 0 if that failed. A change that cures by losing free blocks shows here.
 */
double test_traces_growth(TestTraces *tests, size_t mutant, unsigned variation);
/* Frees what calibration made. A copy of the tests needs no more than this. */
void test_traces_forget(TestTraces *tests);
void test_traces_free(TestTraces *tests);

#endif
