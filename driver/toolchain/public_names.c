#include "public_names.h"

#include <string.h>

#include "driver/base/files.h"
#include "driver/base/object_file.h"

#define INTERFACE_NAMES "mm_* team " HOOK_NAMES

/* mdriver must run none of the allocator's code unless it is asked to, so an object that has
 * constructors gets an empty copy. */
void public_names_copy(const char *object, const char *entry_name, const char *path) {
    Text file = {0};
    file_must_read(object, &file);
    if (object_file_has_constructors(&file) ||
        !object_file_rename(&file, INTERFACE_NAMES, entry_name + strlen(ENTRY_NAME)))
        text_free(&file);
    file_must_write(path, &file);
    text_free(&file);
}

bool public_names_include(const char *object, const char *name) {
    Symbols symbols = object_file_symbols(object);
    bool has = symbols_find(&symbols, name) != NULL;
    symbols_free(&symbols);
    return has;
}

void public_names_hide(const char *object) {
    Text file = {0};
    file_must_read(object, &file);
    if (object_file_rename(&file, INTERFACE_NAMES " " ENTRY_NAME, ".mm"))
        file_must_write(object, &file);
    text_free(&file);
}
