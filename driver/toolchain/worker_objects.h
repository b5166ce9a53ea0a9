/* The files of driver/worker, compiled for an allocator's compiler and kept in the cache. In a list
 * of them, those with + between are compiled as one, since starting the compiler takes time. */
#ifndef WORKER_OBJECTS_H
#define WORKER_OBJECTS_H

#include "compile.h"

/* Changes when any of those files does. */
uint64_t worker_objects_key(void);
/* Adds the objects to a link command. Returns false, with the cause in the log. */
bool worker_objects_add(Compilation *compilation, const char *files, const char *flags,
                        Words *link);
/* Takes an object that make has compiled from these files. */
void worker_objects_adopt(const Words *cc, const char *files, const char *object);

#endif
