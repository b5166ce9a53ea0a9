/* Unit tests print the same "ok NAME" and "FAIL NAME" lines as the shell cases. */
#ifndef UNIT_H
#define UNIT_H

#include <stdbool.h>
#include <stdio.h>

static int unit_problems;

static inline bool unit_expect(bool holds, const char *what, int line) {
    if (!holds && unit_problems++ < 5)
        printf("    line %d: expected %s\n", line, what);
    return holds;
}

static inline void unit_run(void (*test)(void), const char *name) {
    unit_problems = 0;
    test();
    printf("%s %s\n", unit_problems == 0 ? "ok" : "FAIL", name);
    fflush(stdout);
}

#define EXPECT(condition) unit_expect(condition, #condition, __LINE__)
#define RUN(test) unit_run(test, #test)

#endif
