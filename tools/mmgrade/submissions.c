#include "submissions.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver/base/files.h"

#define DEEPEST_FOLDER 32
#define LARGEST_SOURCE (4 << 20)

/* Is this folder named for what it holds, not for whose it is? */
static bool is_wrapper(const char *name) {
    static const char *const patterns[] = {"[Mm]alloc*",
                                           "*hand*in",
                                           "*handout*",
                                           "submission",
                                           "src",
                                           "code",
                                           "starter*",
                                           "backup",
                                           "old",
                                           "[Ll]ab",
                                           "[Ll]ab[-_0-9]*",
                                           "hw[-_0-9]*",
                                           "[Pp]roject[-_0-9]*",
                                           "proj[-_0-9]*",
                                           "[Aa]ssignment*"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        if (fnmatch(patterns[i], name, 0) == 0)
            return true;
    }
    return false;
}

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
    if (strchr(relative, '/') == NULL || !is_wrapper(path_name(relative)))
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

static void take_file(Submissions *found, const char *root, const char *relative, int depth) {
    if (add_versioned(found, root, relative) || depth > 0)
        return;
    if (strcmp(relative, "mm.c") == 0)
        add(found, root, relative, student_of_folder(root, ""));
    else if (string_ends(relative, ".c"))
        add(found, root, relative, string_printf("%.*s", (int)strlen(relative) - 2, relative));
    else
        tell_user("passing over %s, which is neither a folder nor a .c file", relative);
}

/* Among students' folders, one with nothing to grade is a student too. */
static void search_entries(Submissions *found, const char *root, const char *relative,
                           const Words *names, int depth) {
    Words empty = {0};
    bool holds_students = depth == 0;
    for (size_t i = 0; i < names->count; i++) {
        const char *name = names->items[i];
        if (string_listed(name, ".* __MACOSX"))
            continue;
        char *entry = path_join(relative, name);
        char *path = path_join(root, entry);
        size_t before = found->count;
        if (!is_searchable(path, depth)) {
            take_file(found, root, entry, depth);
        } else {
            search(found, root, entry, depth + 1);
            if (found->count == before && (depth == 0 || !is_wrapper(name)))
                words_add(&empty, entry);
            holds_students = holds_students || (found->count > before && !is_wrapper(name));
        }
        free(path);
        free(entry);
    }
    for (size_t i = 0; holds_students && i < empty.count; i++)
        add(found, root, empty.items[i], must_copy(path_name(empty.items[i])))->is_missing = true;
    words_free(&empty);
}

static void search(Submissions *found, const char *root, const char *relative, int depth) {
    char *folder = path_join(root, *relative ? relative : ".");
    char *allocator = path_join(relative, "mm.c");
    Words names = {0};
    if (!folder_list(folder, &names) && depth == 0)
        give_up("cannot read the folder %s: %s", root, strerror(errno));
    if (depth > 0 && words_contain(&names, "mm.c"))
        add(found, root, allocator, student_of_folder(root, relative))->has_own_folder = true;
    else
        search_entries(found, root, relative, &names, depth);
    words_free(&names);
    free(allocator);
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

/* Adds the sources in a student's folder, by their paths from it. Links are passed over. */
static void add_neighbours(const char *home, const char *relative, int depth, Words *files) {
    char *folder = path_join(home, *relative ? relative : ".");
    Words names = {0};
    folder_list(folder, &names);
    for (size_t i = 0; i < names.count; i++) {
        char *name = path_join(relative, names.items[i]);
        char *path = path_join(home, name);
        const char *suffix = strrchr(names.items[i], '.');
        struct stat status;
        bool exists = names.items[i][0] != '.' && lstat(path, &status) == 0;
        if (exists && S_ISDIR(status.st_mode) && depth < DEEPEST_FOLDER)
            add_neighbours(home, name, depth + 1, files);
        else if (exists && S_ISREG(status.st_mode) && suffix &&
                 string_listed(suffix, ".c .h .inc .def") && strcmp(name, "mm.c") != 0 &&
                 status.st_size <= LARGEST_SOURCE && access(path, R_OK) == 0)
            words_add(files, name);
        free(path);
        free(name);
    }
    words_free(&names);
    free(folder);
}

/* A student's link could lead to a classmate's work, or to anything else that the grader can read.
 */
static bool leads_astray(const Submission *submission, const char *home) {
    char *target = realpath(submission->path, NULL);
    char *folder = realpath(home, NULL);
    bool astray = target == NULL || folder == NULL || !string_ends(target, ".c") ||
                  (submission->has_own_folder &&
                   (!string_starts(target, folder) || target[strlen(folder)] != '/'));
    free(folder);
    free(target);
    return astray;
}

const char *submission_files(const Submission *submission, Words *neighbours) {
    if (submission->is_missing)
        return "no mm.c was handed in";
    char *home = path_folder(submission->path);
    struct stat status;
    const char *obstacle = NULL;
    if (leads_astray(submission, home))
        obstacle = "mm.c is a link to something else than a C file of the submission";
    else if (stat(submission->path, &status) != 0 || !S_ISREG(status.st_mode) ||
             access(submission->path, R_OK) != 0)
        obstacle = "mm.c is not a file that can be read";
    else if (status.st_size > LARGEST_SOURCE)
        obstacle = "mm.c is larger than 4 MiB";
    else if (submission->has_own_folder)
        add_neighbours(home, "", 0, neighbours);
    free(home);
    return obstacle;
}
