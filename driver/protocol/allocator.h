/* An allocator as the worker calls it, whichever kit it was written for. This is also compiled
 * into the allocator's own file, so it includes nothing and prefixes every name. */
#ifndef MMKIT_ALLOCATOR_H
#define MMKIT_ALLOCATOR_H

struct mmkit_allocator {
    _Bool (*mmkit_init)(void); /* true on success */
    void *(*mmkit_malloc)(__SIZE_TYPE__);
    void (*mmkit_free)(void *);
    void *(*mmkit_realloc)(void *, __SIZE_TYPE__);
    /* The rest are optional. */
    void *(*mmkit_calloc)(__SIZE_TYPE__, __SIZE_TYPE__);
    /* Kits disagree on which answer means sound, so the answer on a new heap is taken to be it,
     * unless `mmkit_true_is_sound` settles that. */
    _Bool (*mmkit_check)(void);
    _Bool mmkit_true_is_sound;
    const void *mmkit_team;    /* five strings */
    _Bool mmkit_lacks_realloc; /* Then mmkit_realloc may only return NULL. */
    /* It uses worker/pages.h. In that kit, a realloc is a malloc and a free, and keeps nothing. */
    _Bool mmkit_maps_pages;
};

/* The build appends this to the allocator's file; see driver/toolchain/dialect.c. */
__attribute__((__visibility__("default"))) extern const struct mmkit_allocator mmkit_allocator;

#endif
