#include "submissions.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver/files.h"

#define DEEPEST_FOLDER 32
#define LARGEST_SOURCE (4 << 20)
#define MOST_NEIGHBOURS 100

/* Folders that are named for what they hold, not for whose it is. */
#define WRAPPER_NAMES "malloc* Malloc* handin handout hand-in submission src code lab"

static Submission *add(Submissions *found, const char *root, const char *relative, char *student) {
    found->items = room_for_one_more(found->items, found->count, sizeof *found->items);
    found->items[found->count] = (Submission){
        .student = student, .path = path_join(root, relative), .relative = must_copy(relative)};
    return &found->items[found->count++];
}

static char *student_of_folder(const char *root, const char *relative) {
    if (*relative == '\0') {
        char *absolute = realpath(root, NULL);
        char *name = must_copy(path_name(absolute ? absolute : root));
        free(absolute);
        return name;
    }
    if (strchr(relative, '/') == NULL || !string_listed(path_name(relative), WRAPPER_NAMES))
        return must_copy(path_name(relative));
    char *parent = path_folder(relative);
    char *name = student_of_folder(root, parent);
    free(parent);
    return name;
}

/* TEAM-VERSION-mm.c, as the classic kit's `make handin` names it. Only the newest is kept. */
static bool add_versioned(Submissions *found, const char *root, const char *relative) {
    if (!string_ends(relative, "-mm.c"))
        return false;
    char *team = must_copy(path_name(relative));
    team[strlen(team) - strlen("-mm.c")] = '\0';
    char *dash = strrchr(team, '-');
    uint64_t version = 0;
    if (dash == NULL || dash == team || !parse_count(dash + 1, &version)) {
        free(team);
        return false;
    }
    *dash = '\0';
    size_t folder_length = (size_t)(path_name(relative) - relative);
    for (Submission *s = found->items; s != found->items + found->count; s++) {
        bool same_folder = (size_t)(path_name(s->relative) - s->relative) == folder_length &&
                           strncmp(s->relative, relative, folder_length) == 0;
        if (s->version == 0 || !same_folder || strcmp(s->student, team) != 0)
            continue;
        if (version >= s->version) {
            free(s->path);
            free(s->relative);
            *s = (Submission){s->student, path_join(root, relative), must_copy(relative),
                              .version = version + 1};
        }
        free(team);
        return true;
    }
    add(found, root, relative, team)->version = version + 1;
    return true;
}

/* Links to folders are followed at the top only, where the instructor made them. */
static bool is_searchable(const char *path, int depth) {
    struct stat status;
    return (depth == 0 ? stat(path, &status) : lstat(path, &status)) == 0 &&
           S_ISDIR(status.st_mode) && depth < DEEPEST_FOLDER;
}

static void search(Submissions *found, const char *root, const char *relative, int depth);

static void search_entry(Submissions *found, const char *root, const char *relative, int depth) {
    char *path = path_join(root, relative);
    size_t before = found->count;
    if (is_searchable(path, depth)) {
        search(found, root, relative, depth + 1);
        if (depth == 0 && found->count == before)
            add(found, root, relative, must_copy(relative))->is_missing = true;
    } else if (!add_versioned(found, root, relative) && depth == 0 && string_ends(relative, ".c")) {
        bool is_nameless = strcmp(relative, "mm.c") == 0;
        add(found, root, relative,
            is_nameless ? student_of_folder(root, "")
                        : string_printf("%.*s", (int)strlen(relative) - 2, relative));
    }
    free(path);
}

static void search(Submissions *found, const char *root, const char *relative, int depth) {
    char *folder = path_join(root, *relative ? relative : ".");
    Words names = {0};
    if (!folder_list(folder, &names) && depth == 0)
        give_up("cannot read the folder %s: %s", root, strerror(errno));
    bool is_a_students = depth > 0 && words_contain(&names, "mm.c");
    for (size_t i = 0; i < names.count; i++) {
        const char *name = names.items[i];
        char *entry = path_join(relative, name);
        if (is_a_students && strcmp(name, "mm.c") == 0)
            add(found, root, entry, student_of_folder(root, relative))->has_own_folder = true;
        else if (!is_a_students && !string_listed(name, ".* __MACOSX"))
            search_entry(found, root, entry, depth);
        free(entry);
    }
    words_free(&names);
    free(folder);
}

static int by_student(const void *a, const void *b) {
    return strcmp(((const Submission *)a)->student, ((const Submission *)b)->student);
}

/* Submissions that would share a name go by their paths instead. Returns whether any did. */
static bool rename_namesakes(Submissions *found, bool with_file_name) {
    bool renamed = false;
    qsort(found->items, found->count, sizeof *found->items, by_student);
    for (size_t first = 0, end = 0; first < found->count; first = end) {
        while (end < found->count && by_student(&found->items[first], &found->items[end]) == 0)
            end++;
        for (Submission *s = found->items + first; end - first > 1 && s != found->items + end;
             s++) {
            free(s->student);
            s->student = s->has_own_folder && !with_file_name ? path_folder(s->relative)
                                                              : must_copy(s->relative);
            renamed = true;
        }
    }
    return renamed;
}

Submissions submissions_find(const char *folder) {
    Submissions found = {0};
    search(&found, folder, "", 0);
    if (found.count == 0)
        give_up("there are no submissions in %s: no NAME/mm.c, NAME.c or TEAM-VERSION-mm.c",
                folder);
    for (bool again = false; rename_namesakes(&found, again);)
        again = true;
    return found;
}

const char *submission_files(const Submission *submission, Words *paths) {
    struct stat status;
    if (submission->is_missing)
        return "no mm.c was handed in";
    /* A link could have the compiler quote any file that the grader can read. */
    char *target = realpath(submission->path, NULL);
    bool is_source = target != NULL && string_ends(target, ".c") && stat(target, &status) == 0 &&
                     S_ISREG(status.st_mode) && access(target, R_OK) == 0;
    free(target);
    if (!is_source)
        return "mm.c is not a C file that can be read";
    if (status.st_size > LARGEST_SOURCE)
        return "mm.c is larger than 4 MiB";
    words_add(paths, submission->path);

    char *folder = path_folder(submission->path);
    Words names = {0};
    if (submission->has_own_folder)
        folder_list(folder, &names);
    for (size_t i = 0; i < names.count && paths->count <= MOST_NEIGHBOURS; i++) {
        const char *name = names.items[i];
        char *path = path_join(folder, name);
        if ((string_ends(name, ".h") || string_ends(name, ".c")) && strcmp(name, "mm.c") != 0 &&
            lstat(path, &status) == 0 && S_ISREG(status.st_mode) &&
            status.st_size <= LARGEST_SOURCE && access(path, R_OK) == 0)
            words_add(paths, path);
        free(path);
    }
    words_free(&names);
    free(folder);
    return NULL;
}
