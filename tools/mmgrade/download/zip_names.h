/* Reads a zip file's own list of members, for the two things that unzip gets wrong about them. */
#ifndef ZIP_NAMES_H
#define ZIP_NAMES_H

#include "driver/base/text.h"

/* Adds the names of the encrypted members, which unzip skips with only a warning. Returns whether
 * it would garble a name: one in UTF-8 that is marked as made on DOS. With `mends`, it changes
 * those marks in the file. */
bool zip_names_check(const char *path, bool mends, Words *encrypted);

#endif
