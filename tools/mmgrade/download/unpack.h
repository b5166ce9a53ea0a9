/* Unpacks zip and tar files through the system's unzip and tar, after checking what is in them. */
#ifndef UNPACK_H
#define UNPACK_H

#include "tree.h"

/* What may still be unpacked. Each archive takes its share away. */
typedef struct {
    uint64_t bytes;
    uint64_t members;
    bool is_a_strangers; /* The tools then run confined, on a copy. */
} Allowance;

/* It goes by the first bytes, since course sites change the endings of names. */
bool unpack_is_archive(const char *path);

/* Unpacks into `folder`, which must not exist yet, and lists the members as if the file were a
 * folder. Returns NULL, or what is wrong with the archive as the rest of a sentence about it. Gives
 * up if the tool for it is not installed. */
const char *unpack(const File *file, const char *folder, Allowance *allowance, Files *members);

#endif
