/* Where this program and the kit's own files are: a checkout, or PREFIX/share/malloclab. */
#ifndef KIT_H
#define KIT_H

#include "text.h"

/* What `make` built, from the file that tools/mmcc.c generates. */
typedef struct {
    const char *folder;
    const char *source; /* of the allocator linked into mdriver; from `folder`, unless absolute */
    uint64_t source_hash;
    const char *cc;
    const char *cflags;
    const char *symbols;  /* what the allocator defines and calls */
    const char *warnings; /* the compiler's, about the allocator */
    bool was_32_bit;      /* the kit that it was written for */
} KitBuild;

extern const KitBuild kit_build;

void kit_locate(const char *argv0);
/* The running program, or NULL if it cannot be found. */
const char *kit_program(void);
const char *kit_folder(void);
/* The path of one of the kit's files, as short as it can be. The caller frees it. */
char *kit_path(const char *name);
/* Adds the names, from the kit's folder, of its files that match the space-separated patterns. */
void kit_list(const char *patterns, Words *names);

#endif
