/* The interface that an allocator implements and mdriver calls. */
#ifndef MM_H
#define MM_H

#include <stddef.h>
#include <stdio.h>

/* Starts an empty heap; returns 0, or -1 on failure. It is called before every replay, on memory
 * that the last replay left dirty, so it has to reset every global too. */
#ifndef MM_KITS_DIFFER /* The build declares it as the allocator defines it. */
int mm_init(void);
#endif

/* Returns `size` aligned bytes that overlap no other live block, or NULL if `size` is 0 or the
 * heap cannot hold them. */
#ifndef MM_SIZES_DIFFER /* One kit passes sizes as long. */
void *mm_malloc(size_t size);
#endif

/* Gives a block back. Freeing NULL does nothing. */
void mm_free(void *ptr);

/* Resizes a block, moving it if need be, and keeps its contents up to the smaller size. A NULL
 * `ptr` allocates; a `size` of 0 frees and returns NULL. On failure it returns NULL and the old
 * block stays as it was. */
#ifndef MM_SIZES_DIFFER
void *mm_realloc(void *ptr, size_t size);
#endif

/* Optional. Returns `count` * `size` zeroed bytes, or NULL if that product overflows. */
void *mm_calloc(size_t count, size_t size);

/* Optional. Returns true if the heap is sound, else prints what is wrong. Pass __LINE__ to
 * label the message, or 0. */
#ifndef MM_KITS_DIFFER
_Bool mm_checkheap(int line);
#endif

/* Optional. Who wrote the allocator, for courses that ask. */
typedef struct {
    char *teamname;
    char *name1;
    char *id1;
    char *name2;
    char *id2;
} team_t;

extern team_t team;

#endif
