/* The grades as files: for spreadsheets, for programs, and for the two grading services. */
#ifndef SHEETS_H
#define SHEETS_H

#include "grade.h"
#include "submissions.h"

typedef struct {
    const Plan *plan;
    const Submissions *submissions;
    const Grade *grades; /* one for each submission */
} Course;

void sheet_csv(const Course *course, Text *out);
void sheet_json(const Course *course, Text *out);
/* A name for the student's feedback file that no other student's has. */
char *sheet_feedback_name(const char *student);
/* What the two services read, for a class of one. */
void sheet_gradescope(const Course *course, Text *out);
void sheet_autolab(const Rules *rules, const Grade *grade, Text *out);

#endif
