/* Builds an allocator into something that can run, or finds it in the cache. */
#ifndef BUILD_H
#define BUILD_H

#include "stage.h"

/* The functions of libc whose calls a steps build sends to driver/worker/main_steps.c. */
#define COUNTED_FUNCTIONS                                                                          \
    "memcmp bcmp memchr bzero bcopy strlen strnlen strcmp strncmp strchr strrchr strstr strcpy "   \
    "stpcpy strncpy strcat"

typedef enum {
    FLAVOUR_PLAIN,   /* a worker program */
    FLAVOUR_LIBRARY, /* to load into mdriver, for --no-fork */
    FLAVOUR_STEPS,   /* a worker that counts the allocator's work */
    FLAVOUR_WATCH,   /* a worker that follows its loads and stores */
} Flavour;

typedef struct {
    Sources sources;
    const char *cc;     /* NULL: the one that built the kit, or clang if only clang will do */
    const char *cflags; /* added to the kit's; may be NULL */
    bool m32;
    bool confined;
    uint64_t align;
} Recipe;

typedef enum { BUILD_DONE, BUILD_REJECTED, BUILD_NO_TOOLS } BuildStatus;

typedef struct {
    BuildStatus status;
    char *path;
    char *log;               /* the compiler's messages; or, without tools, what to install */
    char *symbols;           /* nm's listing of the allocator's object */
    char *hint;              /* about the choice of compiler, or NULL */
    const char *uncountable; /* what in a steps build escapes the count, or NULL */
    bool used_clang_instead;
} Built;

Built build_allocator(const Recipe *recipe, Flavour flavour);
void build_free(Built *built);

/* Changes when the compiler, the flags or the worker's sources do. */
uint64_t build_tools_hash(const Recipe *recipe);

#endif
