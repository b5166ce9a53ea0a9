#include "folders.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"

/* A folder named only with these is named for what it holds, not for whose it is. */
#define CONTENT_WORDS                                                                              \
    "malloc malloclab* lab handin handout hand in submission src source code hw homework project " \
    "proj assignment my work final solution files copy v mm csapp " BACKUP_WORDS
#define GROUP_WORDS "section sections sec class group groups late students submissions"
#define ARCHIVE_ENDINGS ".zip .tar .tgz .tar.gz .tar.bz2 .tar.xz .rar .7z"

static char *in_lower_case(const char *text) {
    char *lower = must_copy(text);
    for (char *c = lower; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return lower;
}

bool folders_name_is_made_of(const char *name, const char *words) {
    char *lower = in_lower_case(name);
    size_t count = 0;
    bool all = true;
    for (char *c = lower; *c; c++) {
        if (!isalpha((unsigned char)*c) && !(*c & 0x80))
            *c = ' ';
    }
    for (char *rest = NULL, *word = strtok_r(lower, " ", &rest); word;
         word = strtok_r(NULL, " ", &rest), count++)
        all = all && string_listed(word, words);
    free(lower);
    return all && count > 0;
}

/* The length of the name without the first of these endings that it has, or 0. */
static size_t stem_length(const char *name, const char *endings) {
    char *lower = in_lower_case(name);
    const char *dot = strchr(lower, '.');
    while (dot != NULL && !string_listed(dot, endings))
        dot = strchr(dot + 1, '.');
    size_t length = dot ? (size_t)(dot - lower) : 0;
    free(lower);
    return length;
}

bool folders_is_allocator_name(const char *name) {
    char *lower = in_lower_case(path_name(name));
    const char *dot = strchr(lower, '.');
    bool is_c =
        dot != NULL && folders_name_is_made_of(dot, "c txt") && !string_ends(lower, ".txt.txt");
    bool fits =
        is_c && string_starts(lower, "mm") && folders_name_is_made_of(lower, "mm c txt copy");
    free(lower);
    return fits;
}

bool folders_may_be_allocator(const char *name, bool is_at_top) {
    return folders_is_allocator_name(name) || stem_length(path_name(name), ARCHIVE_ENDINGS) > 0 ||
           (is_at_top && stem_length(path_name(name), ".c .c.txt") > 0);
}

/* A folder is a run of the sorted files, whose names all start with the same `length` bytes. */
typedef struct {
    Claim *first;
    Claim *end;
    size_t length;
} Folder;

static const char *name_within(Folder folder, const Claim *claim) {
    return claim->file->name + folder.length;
}

/* The subfolder that starts at this claim; or else the file alone, with the length 0. */
static Folder entry_at(Folder folder, Claim *claim) {
    const char *name = claim->file->name;
    const char *slash = strchr(name + folder.length, '/');
    Folder entry = {claim, claim + 1, slash ? (size_t)(slash + 1 - name) : 0};
    while (slash && entry.end != folder.end &&
           strncmp(entry.end->file->name, name, entry.length) == 0)
        entry.end++;
    return entry;
}

static char *home_of(Folder folder) {
    return string_printf("%.*s", (int)folder.length - 1, folder.first->file->name);
}

static bool is_named_with(Folder folder, const char *words) {
    char *home = home_of(folder);
    bool is = folders_name_is_made_of(path_name(home), words);
    free(home);
    return is;
}

typedef enum { HOLDS_NOTHING, HOLDS_WORK, HOLDS_STUDENTS } Contents;

/* TEAM-VERSION-mm.c: returns the length of TEAM, or 0. */
static size_t team_length(const char *name, uint64_t *version) {
    char *stem =
        string_printf("%.*s", string_ends(name, "-mm.c") ? (int)strlen(name) - 5 : 0, name);
    const char *dash = strrchr(stem, '-');
    size_t length = dash && parse_count(dash + 1, version) ? (size_t)(dash - stem) : 0;
    free(stem);
    return length;
}

static Contents contents_of(Folder folder) {
    Contents contents = HOLDS_NOTHING;
    uint64_t version = 0;
    for (Folder entry = {.end = folder.first}; entry.end != folder.end;) {
        entry = entry_at(folder, entry.end);
        const char *name = name_within(folder, entry.first);
        Contents found = HOLDS_NOTHING;
        if (file_is_litter(name) && (entry.length == 0 || string_starts(name, "__MACOSX/")))
            continue;
        if (entry.length == 0 && folders_is_allocator_name(name))
            return HOLDS_WORK;
        if (entry.length == 0)
            found = team_length(name, &version) > 0        ? HOLDS_STUDENTS
                    : folders_may_be_allocator(name, true) ? HOLDS_WORK
                                                           : HOLDS_NOTHING;
        else if ((found = contents_of(entry)) == HOLDS_WORK && !is_named_with(entry, CONTENT_WORDS))
            found = HOLDS_STUDENTS;
        contents = found > contents ? found : contents;
    }
    return contents;
}

static void name_student(Claim *claim, char *student, char *home) {
    claim->student = student;
    claim->owner = claim->home = home;
    /* There is no telling what kind of name this is, so it may match as any that people use. */
    for (KeyKind kind = KEY_NUMBER; kind <= KEY_NAME; kind++)
        claim_add_key(claim, kind, kind != KEY_EMAIL || strchr(student, '@') ? student : NULL);
}

static void claim_folder(Folder folder, char *student, char *home, const char *doubt) {
    Claim model = {.doubt = doubt};
    name_student(&model, student, home);
    for (Claim *claim = folder.first; claim != folder.end; claim++) {
        model.file = claim->file;
        model.own_name = must_copy(name_within(folder, claim));
        *claim = model;
    }
}

static void claim_loose_file(Claim *claim, const char *name, bool is_at_top, const char *root) {
    size_t team = team_length(name, &claim->attempt);
    size_t stem = stem_length(name, ".c .c.txt " ARCHIVE_ENDINGS);
    if (file_is_litter(name) ||
        (team == 0 && (stem == 0 || (!is_at_top && stem_length(name, ".c") > 0))))
        return;
    char *student = strcmp(name, "mm.c") == 0
                        ? must_copy(root)
                        : string_printf("%.*s", (int)(team ? team : stem), name);
    name_student(claim, student, must_copy(claim->file->name));
    claim->own_name = must_copy(name);
    if (team > 0)
        claim->owner = string_printf("%.*s-", (int)((size_t)(name - claim->file->name) + team),
                                     claim->file->name);
}

/* Among students' folders, one with nothing to grade is a student too. */
static void claim_group(Folder group, bool is_top, const char *root) {
    Folder only = entry_at(group, group.first);
    bool is_unsure =
        !is_top && only.end == group.end && !is_named_with(group, GROUP_WORDS " " CONTENT_WORDS);
    for (Folder entry = {.end = group.first}; entry.end != group.end;) {
        entry = entry_at(group, entry.end);
        const char *name = name_within(group, entry.first);
        if (entry.length == 0) {
            claim_loose_file(entry.first, name, is_top, root);
            continue;
        }
        Contents contents = contents_of(entry);
        char *home = home_of(entry);
        if (contents == HOLDS_STUDENTS)
            claim_group(entry, false, root);
        else if (!string_starts(name, "__MACOSX/") &&
                 (is_top || contents == HOLDS_WORK || !is_named_with(entry, CONTENT_WORDS)))
            claim_folder(
                entry, must_copy(path_name(home)), must_copy(home),
                is_unsure
                    ? "this is named after its folder, but the folder above may be the student's"
                    : NULL);
        free(home);
    }
}

static size_t count_loose(Folder folder, const char *names, bool *has_allocator) {
    size_t count = 0;
    for (const Claim *claim = folder.first; claim != folder.end; claim++) {
        const char *name = name_within(folder, claim);
        if (strchr(name, '/') != NULL)
            continue;
        *has_allocator = *has_allocator || folders_is_allocator_name(name);
        count += names ? string_listed(name, names) : folders_may_be_allocator(name, true);
    }
    return count;
}

/* An archive often wraps the class in one folder. A single student's folder is not such a one. */
static Folder unwrapped(Folder top) {
    Folder inner = {0};
    for (Folder entry = {.end = top.first}; entry.end != top.end;) {
        entry = entry_at(top, entry.end);
        if (file_is_litter(name_within(top, entry.first)) &&
            (entry.length == 0 || string_starts(name_within(top, entry.first), "__MACOSX/")))
            continue;
        if (entry.length == 0 || inner.length != 0)
            return top;
        inner = entry;
    }
    bool has_allocator = false;
    size_t loose = inner.length ? count_loose(inner, NULL, &has_allocator) : 0;
    if (inner.length == 0 || has_allocator)
        return top;
    Folder deeper = unwrapped(inner);
    return deeper.length > inner.length                         ? deeper
           : loose >= 2 || contents_of(inner) == HOLDS_STUDENTS ? inner
                                                                : top;
}

void folders_claim(const Files *files, const char *root, Claim *claims) {
    for (size_t i = 0; i < files->count; i++)
        claims[i] = (Claim){.file = &files->items[i]};
    Folder top = {claims, claims + files->count, 0};
    bool has_allocator = false;
    if (count_loose(top, "mm.h memlib.h memlib.c mdriver.c", &has_allocator) > 0 && has_allocator)
        claim_folder(top, must_copy(root), must_copy("."),
                     NULL); /* It is one student's lab folder. */
    else if (files->count > 0)
        claim_group(unwrapped(top), true, root);
}
