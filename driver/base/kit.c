#include "kit.h"

#include <stdlib.h>

#include "files.h"
#include "platform.h"

static char *program;
static char *folder;

static char *kit_at(const char *base, const char *relative) {
    char *candidate = path_join(base, relative);
    char *marker = path_join(candidate, "driver/protocol/exchange.h");
    char *found = path_is_file(marker) ? realpath(candidate, NULL) : NULL;
    free(marker);
    free(candidate);
    return found;
}

void kit_locate(const char *argv0) {
    static const char *const places[] = {".", "../share/malloclab"};
    program = platform_own_path(argv0);
    char *beside = program ? path_folder(program) : NULL;
    for (size_t i = 0; beside != NULL && folder == NULL && i < COUNT_OF(places); i++)
        folder = kit_at(beside, places[i]);
    free(beside);
    if (folder == NULL)
        folder = must_copy(kit_build.folder);
}

const char *kit_program(void) {
    return program;
}

const char *kit_folder(void) {
    return folder;
}

char *kit_path(const char *name) {
    char *absolute = path_join(folder, name);
    char *path = path_shortened(absolute);
    free(absolute);
    return path;
}
