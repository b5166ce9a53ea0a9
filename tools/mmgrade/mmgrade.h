/* What mmgrade's parts share. */
#ifndef MMGRADE_H
#define MMGRADE_H

#include "grade.h"
#include "submissions.h"

typedef struct {
    Suite suite;
    Submissions submissions;
    Grade *grades;       /* one for each submission */
    const char *records; /* the folder where finished grades wait, so that a run can resume */
    unsigned jobs;
    bool fresh; /* ignore the records */
} Course;

/* pool.c: fills in the grades. Returns how many the grader itself failed on. */
size_t grade_course(Course *course);

/* sheets.c */
void sheet_csv(const Course *course, Text *out);
void sheet_json(const Course *course, Text *out);
/* A name for the student's feedback file that no other student's has. */
char *sheet_feedback_name(const char *student);
/* What the two services read, for a class of one. */
void sheet_gradescope(const Course *course, Text *out);
void sheet_autolab(const Rules *rules, const Grade *grade, Text *out);

/* pack.c: `mmgrade pack KIND` */
void pack(const Suite *suite, const char *kind, bool exercises, const char *path);

#endif
