/* Reads the symbols of an ELF or Mach-O file. The systems' nm commands differ too much to ask, and
 * Apple's gives no sizes. The file may be a stranger's work, so no offset in it is trusted. */
#ifndef OBJECT_FILE_H
#define OBJECT_FILE_H

#include "symbols.h"

/* There are none if the file is in some other format, as one built with -flto is. */
Symbols object_file_symbols(const char *path);
bool object_file_is_macho(const char *path);

#endif
