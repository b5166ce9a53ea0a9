/* Copies an allocator into a scratch folder to be compiled there. That leaves its own folder
 * untouched, puts our mm.h and memlib.h in the place of stale ones, and lets us add to it. Each
 * copy starts with a #line, so that compilers and debuggers still speak of the original. */
#ifndef STAGE_H
#define STAGE_H

#include "driver/base/text.h"

typedef struct {
    const char *kit;    /* the folder with mm.h */
    const char *source; /* the allocator */
    const char *fit;    /* files with a find_fit and a place to use instead of its own, or NULL */
    const char *place;
    bool probed; /* report calls of those two to driver/worker/probes.c */
} Sources;

typedef struct {
    const char *folder;
    Text allocator;   /* with its policies swapped in */
    Words originals;  /* every file that was copied */
    Words units;      /* the files to compile, the allocator first */
    Words home_flags; /* let the compiler find what was not copied */
} Staging;

/* Gives up if a file cannot be read, or lacks the function that it was named for. */
void stage_sources(Staging *staging, const Sources *sources, const char *folder);

/* Works out from the preprocessed allocator which kit's interface it speaks, and rewrites the copy
 * to offer a struct mmkit_allocator. Returns false if it defines no mm_init. */
bool stage_adapter(Staging *staging, const char *preprocessed);

void stage_free(Staging *staging);

#endif
