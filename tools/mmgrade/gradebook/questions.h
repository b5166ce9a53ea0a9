/* The draft of a decisions file: what has been decided so far, and the choices for each row in
 * doubt. */
#ifndef QUESTIONS_H
#define QUESTIONS_H

#include "matching.h"

/* It is empty if nothing is in doubt. If it is used as it is, it settles nothing. */
Text questions_draft(const Course *course, const Filling *filling);

#endif
