/* Reads ELF and Mach-O files. The systems' nm and objcopy commands differ too much to ask, and
 * Apple's nm gives no sizes. A file may be a stranger's work, so no offset in it is trusted. */
#ifndef OBJECT_FILE_H
#define OBJECT_FILE_H

#include "symbols.h"

/* There are none if the file is in some other format, as one built with -flto is. */
Symbols object_file_symbols(const char *path);
/* Adds the suffix to each public name that the object defines, but for those that are `kept`, as
 * string_listed reads that. Returns false if it has no symbols that can be read. */
bool object_file_rename(Text *file, const char *kept, const char *suffix);
/* May the object have code that runs before main, or after it? Only for ELF is the answer no. */
bool object_file_has_constructors(const Text *file);

bool object_file_is_macho(const char *path);
/* The qemu command for the program's kind of CPU, or NULL. */
const char *object_file_emulator(const char *path);
/* Says why no 64-bit library can be preloaded into the program, as in "is statically linked"; or
 * NULL. A script stands for its interpreter. */
const char *object_file_preload_obstacle(const char *path);

#endif
