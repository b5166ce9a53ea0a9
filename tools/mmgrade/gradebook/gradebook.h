/* A gradebook as a course site exports it: who is in it, and where the lab's score goes. */
#ifndef GRADEBOOK_H
#define GRADEBOOK_H

#include "table.h"
#include "tools/mmgrade/download/layouts.h"

#define NO_COLUMN SIZE_MAX

typedef struct {
    size_t row; /* of the table */
    Person person;
    const char *group; /* or "" */
    double maximum;    /* NAN if the gradebook does not say */
} Enrolment;

typedef struct {
    Table table;
    const char *site;
    size_t column;
    const char *title;
    bool has_decimal_commas;
    /* Autolab imports another form than it exports, with a score for each of these columns. */
    size_t first_problem;
    size_t problem_count;
    Enrolment *students;
    size_t count;
} Gradebook;

/* Takes over the bytes. `column` is what --column said, or NULL. Returns false with the cause. */
bool gradebook_read(Gradebook *book, Text bytes, const char *column, Text *error);
void gradebook_free(Gradebook *book);

/* Reads 88.5 or 88,5. Returns NAN for anything else. */
double gradebook_number(const char *text);

#endif
