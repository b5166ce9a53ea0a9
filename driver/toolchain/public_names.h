/* Gives the public names in an allocator's object a suffix. Then none of them can take the place of
 * a name in the worker, the driver or libc. */
#ifndef PUBLIC_NAMES_H
#define PUBLIC_NAMES_H

#include <stdbool.h>

#define ENTRY_NAME "mmkit_allocator"
/* The compiler adds calls of these to an allocator, and the worker defines them. */
#define HOOK_NAMES "__asan_* __sanitizer_*"

void public_names_hide(const char *object);
/* Writes a copy whose entry has this name, which is ENTRY_NAME with a suffix. */
void public_names_copy(const char *object, const char *entry_name, const char *path);
bool public_names_include(const char *object, const char *name);

#endif
