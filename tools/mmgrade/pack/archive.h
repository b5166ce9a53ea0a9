/* Writes zip, tar and tar.gz files, without compression and so without any library. */
#ifndef ARCHIVE_H
#define ARCHIVE_H

#include "driver/base/text.h"

typedef struct {
    char *name;
    Text contents;
    bool executable;
} Member;

typedef struct {
    Member *members;
    size_t count;
} Archive;

/* Takes over `name` and the contents. */
void archive_add(Archive *archive, char *name, Text *contents, bool executable);
void archive_zip(const Archive *archive, Text *out);
void archive_tar(const Archive *archive, Text *out);
/* A zip or a tar.gz if the name ends so, else a tar. */
void archive_as_named(const Archive *archive, const char *name, Text *out);
void archive_free(Archive *archive);

#endif
