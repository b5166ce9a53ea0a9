#include "folders.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "spelling.h"

/* A folder named only with these is named for what it holds, not for whose it is. */
#define CONTENT_WORDS                                                                              \
    "malloc malloclab* lab handin handout hand in submission src source code hw homework project " \
    "proj assignment my work final solution files copy v mm csapp implicit explicit "              \
    "seglist segregated list " BACKUP_WORDS
#define GROUP_WORDS "section sections sec class group groups late students submissions"
#define ARCHIVE_ENDINGS ".zip .tar .tgz .tar.gz .tar.bz2 .tar.xz .rar .7z"

bool folders_name_is_made_of(const char *name, const char *words) {
    char *lower = spelling_plain(name);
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
    for (const char *dot = strchr(name, '.'); dot != NULL; dot = strchr(dot + 1, '.')) {
        char *ending = spelling_plain(dot);
        bool is_listed = string_listed(ending, endings);
        free(ending);
        if (is_listed)
            return (size_t)(dot - name);
    }
    return 0;
}

bool folders_is_allocator_name(const char *name) {
    char *lower = spelling_plain(path_name(name));
    const char *dot = strchr(lower, '.');
    bool is_c =
        dot != NULL && folders_name_is_made_of(dot, "c txt") && !string_ends(lower, ".txt.txt");
    /* A copy's number is short. A name such as mm2345 is a username. */
    bool fits = is_c && string_starts(lower, "mm") && strspn(lower + 2, "0123456789") < 3 &&
                folders_name_is_made_of(lower, "mm c txt copy");
    free(lower);
    return fits;
}

bool folders_is_archive_name(const char *name) {
    return stem_length(path_name(name), ARCHIVE_ENDINGS) > 0;
}

bool folders_may_be_allocator(const char *name, bool is_at_top) {
    return folders_is_allocator_name(name) || folders_is_archive_name(name) ||
           (is_at_top && stem_length(path_name(name), ".c .c.txt") > 0);
}

/* A folder is a run of the sorted files, whose names all start with the same `length` bytes. */
typedef struct {
    Claim *first;
    Claim *end;
    size_t length;
    const Roster *roster;
} Folder;

static const char *name_within(Folder folder, const Claim *claim) {
    return claim->file->name + folder.length;
}

/* The subfolder that starts at this claim; or else the file alone, with the length 0. */
static Folder entry_at(Folder folder, Claim *claim) {
    const char *name = claim->file->name;
    const char *slash = strchr(name + folder.length, '/');
    Folder entry = {claim, claim + 1, slash ? (size_t)(slash + 1 - name) : 0, folder.roster};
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

/* TEAM-VERSION-mm.c: returns the length of TEAM, or 0. */
static size_t team_length(const char *name, uint64_t *version) {
    char *stem =
        string_printf("%.*s", string_ends(name, "-mm.c") ? (int)strlen(name) - 5 : 0, name);
    const char *dash = strrchr(stem, '-');
    size_t length = dash && parse_count(dash + 1, version) ? (size_t)(dash - stem) : 0;
    free(stem);
    return length;
}

/* The student that an entry would be named for, or NULL if it is not that kind of entry. */
static char *student_of(Folder folder, Folder entry) {
    const char *name = name_within(folder, entry.first);
    uint64_t version = 0;
    if (entry.length != 0)
        return string_starts(name, "__MACOSX/")
                   ? NULL
                   : string_printf("%.*s", (int)strcspn(name, "/"), name);
    size_t length = team_length(name, &version);
    length = length > 0 ? length : stem_length(name, ".c .c.txt " ARCHIVE_ENDINGS);
    return length == 0 || file_is_litter(name) ? NULL : string_printf("%.*s", (int)length, name);
}

static bool is_enrolled(const Roster *roster, char *name) {
    const Person person = person_of_folder(name);
    Match match = roster_find(roster, &person);
    free(match.people.items);
    return match.people.count > 0;
}

/* Counts what is directly in a folder. "Work" is a C file or an archive, at any depth. */
typedef struct {
    size_t allocators; /* files named as mm.c is */
    size_t loose;      /* other C files and archives */
    size_t others;     /* files of any other kind */
    size_t kit_files;
    size_t students; /* folders with work in them, and a name that could be a student's */
    size_t handins;  /* those of them that hold an mm.c or an archive */
    size_t groups;   /* folders of students, and files named for teams */
    size_t enrolled; /* entries with work, at any depth, that the roster names */
    bool has_work;
    bool has_handin;
} Tally;

/* Is this a folder of students, such as a section? `peers` counts the students beside it. */
static bool is_group(Folder folder, const Tally *tally, size_t peers) {
    char *home = home_of(folder);
    char *name = must_copy(path_name(home));
    bool is_listed = is_enrolled(folder.roster, name);
    free(name);
    free(home);
    if (is_listed || tally->enrolled > 0)
        return tally->enrolled > (is_listed || tally->allocators > 0 ? 1 : 0) &&
               !(is_listed && tally->allocators > 0);
    if (is_named_with(folder, GROUP_WORDS))
        return tally->groups + tally->students > 0;
    if (tally->allocators > 0 || tally->groups > 0)
        return tally->allocators == 0;
    return tally->students > peers && (tally->students > 1 || tally->others + tally->loose == 0);
}

static Tally tally_of(Folder folder) {
    Tally tally = {0};
    uint64_t version = 0;
    for (Folder entry = {.end = folder.first}; entry.end != folder.end;) {
        entry = entry_at(folder, entry.end);
        const char *name = name_within(folder, entry.first);
        char *student = student_of(folder, entry);
        bool is_work = student != NULL;
        if (entry.length == 0 && !file_is_litter(name)) {
            bool is_allocator = folders_is_allocator_name(name);
            bool is_teams = team_length(name, &version) > 0;
            tally.allocators += is_allocator;
            tally.groups += is_teams;
            tally.loose += is_work && !is_allocator;
            tally.others += !is_work;
            tally.kit_files += string_listed(name, "mm.h memlib.h memlib.c mdriver.c");
            tally.has_handin |= folders_may_be_allocator(name, false);
        } else if (student != NULL) {
            Tally inner = tally_of(entry);
            bool holds_students = is_group(entry, &inner, 0);
            bool is_student = !holds_students && !is_named_with(entry, CONTENT_WORDS);
            is_work = inner.has_work;
            tally.groups += holds_students;
            tally.students += is_work && is_student;
            tally.handins += inner.has_handin && is_student;
            tally.enrolled += inner.enrolled;
            tally.has_handin |= inner.has_handin;
        }
        tally.has_work |= is_work;
        tally.enrolled +=
            is_work && strcmp(name, "mm.c") != 0 && is_enrolled(folder.roster, student);
        free(student);
    }
    return tally;
}

static void name_student(Claim *claim, char *student, char *home) {
    const Person person = person_of_folder(student);
    claim->student = student;
    claim->owner = claim->home = home;
    claim->people = must_duplicate(&person, 1, sizeof person);
    claim->people_count = 1;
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

static void claim_loose_file(Claim *claim, const char *name, char *student) {
    size_t team = team_length(name, &claim->attempt);
    name_student(claim, student, must_copy(claim->file->name));
    claim->own_name = must_copy(name);
    if (team > 0)
        claim->owner = string_printf("%.*s-", (int)((size_t)(name - claim->file->name) + team),
                                     claim->file->name);
}

/* Among students' folders, one with nothing to grade is a student too. A stray mm.c is nobody's. */
static void claim_group(Folder group, bool is_top) {
    const Tally tally = tally_of(group);
    bool is_unsure = !is_top && tally.enrolled == 0 &&
                     entry_at(group, group.first).end == group.end &&
                     !is_named_with(group, GROUP_WORDS " " CONTENT_WORDS);
    for (Folder entry = {.end = group.first}; entry.end != group.end;) {
        entry = entry_at(group, entry.end);
        const char *name = name_within(group, entry.first);
        char *student = student_of(group, entry);
        const Tally inner = entry.length && student ? tally_of(entry) : (Tally){0};
        uint64_t version = 0;
        bool is_listed = student != NULL && is_enrolled(group.roster, student);
        bool holds_students = inner.has_work && is_group(entry, &inner, tally.students);
        if (holds_students)
            claim_group(entry, false);
        bool may_be_student = student != NULL && !holds_students && strcmp(name, "mm.c") != 0;
        if (may_be_student && entry.length == 0 &&
            (is_top || is_listed || team_length(name, &version) > 0 ||
             stem_length(name, ".c") == 0))
            claim_loose_file(entry.first, name, student);
        else if (may_be_student && entry.length != 0 &&
                 (is_top || is_listed || inner.has_work || !is_named_with(entry, CONTENT_WORDS)))
            claim_folder(entry, student, home_of(entry),
                         is_unsure ? "this is named after its folder, but the folder above may be "
                                     "the student's"
                                   : NULL);
        else
            free(student);
    }
}

/* The one folder that holds all that is in this one, or else a folder with the length 0. */
static Folder only_folder(Folder top) {
    Folder inner = {0};
    for (Folder entry = {.end = top.first}; entry.end != top.end;) {
        entry = entry_at(top, entry.end);
        const char *name = name_within(top, entry.first);
        if (file_is_litter(name) && (entry.length == 0 || string_starts(name, "__MACOSX/")))
            continue;
        if (entry.length == 0 || inner.length != 0)
            return (Folder){0};
        inner = entry;
    }
    return inner;
}

/* An archive often wraps the class in one folder. A single student's folder is not such a one. */
static Folder unwrapped(Folder top) {
    Folder inner = only_folder(top);
    if (inner.length == 0)
        return top;
    const Tally tally = tally_of(inner);
    char *name = student_of(top, inner);
    bool is_listed = is_enrolled(top.roster, name);
    free(name);
    if (is_listed && !is_group(inner, &tally, 0))
        return top;
    Folder deeper = unwrapped(inner);
    bool is_class = tally.enrolled > 0 || tally.handins > 1 ||
                    (tally.allocators == 0 && tally.groups + tally.students + tally.loose / 2 > 0);
    return deeper.length > inner.length ? deeper : is_class ? inner : top;
}

void folders_claim(const Files *files, const char *root, const Roster *roster, Claim *claims) {
    for (size_t i = 0; i < files->count; i++)
        claims[i] = (Claim){.file = &files->items[i]};
    const Folder top = {claims, claims + files->count, 0, roster};
    const Tally tally = tally_of(top);
    bool is_class = tally.enrolled > 0 || tally.handins > 1;
    bool is_alone = tally.allocators == 1 && tally.loose + tally.students + tally.groups == 0;
    Claim *only = claims;
    while (is_alone && only != top.end && strcmp(only->file->name, "mm.c") != 0)
        only++;
    if (tally.allocators > 0 && tally.kit_files > 0 && !is_class)
        claim_folder(top, must_copy(root), must_copy("."), NULL); /* It is one student's folder. */
    else if (is_alone && only != top.end)
        claim_loose_file(only, "mm.c", must_copy(root));
    else if (files->count > 0)
        claim_group(unwrapped(top), true);
}
