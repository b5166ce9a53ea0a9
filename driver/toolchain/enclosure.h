/* What a submission's compiler and its program may reach while a class is graded. Until
 * enclosure_plan is called, nothing is confined. */
#ifndef ENCLOSURE_H
#define ENCLOSURE_H

#include "driver/base/text.h"

/* The parts of the kernel's confinement. */
enum { ENCLOSES_FILES = 1, ENCLOSES_CALLS = 2, ENCLOSES_ALL = 3 };

/* Finds the toolchain, and the course's folders that the flags name. A secret stays unreadable even
 * if it lies within those. */
void enclosure_plan(const Words *cc, const Words *flags, const Words *secrets);
void enclosure_allow(const char *path);
void enclosure_use(unsigned parts);
unsigned enclosure_parts(void);
const Words *enclosure_readable(void);

/* These two are for a new child, which ends if the kernel refuses. The compiler may also read the
 * folders, and write in the first of them. The program may also read itself. */
void enclosure_enter_compiler(const Words *folders);
void enclosure_enter_program(const char *path);

#endif
