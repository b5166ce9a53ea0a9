/* Prints what the driver reads in an object file: symbols FILE */
#include <inttypes.h>
#include <stdio.h>

#include "driver/base/object_file.h"

int main(int argc, char **argv) {
    Symbols symbols = argc == 2 ? object_file_symbols(argv[1]) : (Symbols){0};
    for (size_t i = 0; i < symbols.count; i++) {
        const Symbol *symbol = &symbols.items[i];
        printf("%s %s%s %" PRIu64 "\n", symbol->name,
               symbol->is_undefined ? "undefined"
               : symbol->is_public  ? "public"
                                    : "private",
               symbol->is_writable ? " writable" : "", symbol->size);
    }
    return symbols.count == 0;
}
