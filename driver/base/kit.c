#include "kit.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "files.h"
#include "platform.h"

static char *program;
static char *folder;

static char *kit_at(const char *base, const char *relative) {
    char *candidate = path_join(base, relative);
    char *found =
        path_has_file(candidate, "driver/protocol/exchange.h") ? realpath(candidate, NULL) : NULL;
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

static void list_matches(const char *relative, const char *pattern, Words *names) {
    char *part = string_printf("%.*s", (int)strcspn(pattern, "/"), pattern);
    char *path = path_join(folder, *relative ? relative : ".");
    Words entries = {0};
    folder_list(path, &entries);
    for (size_t i = 0; i < entries.count; i++) {
        char *name = path_join(relative, entries.items[i]);
        bool matches = fnmatch(part, entries.items[i], FNM_PERIOD) == 0;
        if (matches && pattern[strlen(part)] == '/')
            list_matches(name, pattern + strlen(part) + 1, names);
        else if (matches && path_has_file(folder, name))
            words_add(names, name);
        free(name);
    }
    words_free(&entries);
    free(path);
    free(part);
}

void kit_list(const char *patterns, Words *names) {
    Words each = {0};
    words_split(&each, patterns);
    for (size_t i = 0; i < each.count; i++)
        list_matches("", each.items[i], names);
    words_free(&each);
}
