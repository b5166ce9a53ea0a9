/* Grades submissions side by side, each in a process and a scratch folder of its own. */
#ifndef POOL_H
#define POOL_H

#include "grade.h"
#include "submissions.h"

typedef struct {
    const char *records; /* the folder where finished grades wait, so that a run can resume */
    unsigned jobs;
    bool fresh; /* ignore the records */
} PoolSettings;

typedef struct {
    Grade *items;  /* one for each submission */
    size_t errors; /* that the grader itself failed on */
    size_t reused; /* from the records */
} Grades;

Grades pool_grade(const Plan *plan, const Submissions *submissions, const PoolSettings *settings);

#endif
