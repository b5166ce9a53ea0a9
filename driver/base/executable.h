/* What can be told of a program from its file. */
#ifndef EXECUTABLE_H
#define EXECUTABLE_H

/* Says why no 64-bit library can be preloaded into it, as in "is statically linked"; or NULL. A
 * script stands for its interpreter. */
const char *executable_obstacle(const char *path);

#endif
