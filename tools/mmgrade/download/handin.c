#include "handin.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver/base/encoding.h"
#include "driver/base/files.h"
#include "driver/toolchain/code.h"
#include "driver/toolchain/stage.h"
#include "folders.h"
#include "handout.h"
#include "unpack.h"

#define MOST_SOURCE_BYTES (64 << 20)
#define MOST_UNPACKED_BYTES (256 << 20)
#define MOST_MEMBERS 20000
#define MOST_ARCHIVES 16
#define DEEPEST_NESTING 3

/* One of the student's files. A member of an archive is named as if the archive were a folder. */
typedef struct {
    File file;
    size_t origin; /* the submission's file that it is, or came out of */
    int nesting;
    const char *obstacle; /* to reading it, or NULL */
    bool is_archive;
} Item;

typedef struct {
    const Submission *submission;
    Item *items;
    size_t count;
    Words refusals; /* of archives */
} Inventory;

/* A student's link could lead to a classmate's work, or to anything else that the grader can read.
 * A loose file's link is the instructor's own. */
static bool is_safe_link(const Submission *submission, const Item *item) {
    char *target = realpath(item->file.path, NULL);
    char *home = path_folder(item->file.path);
    char *folder = realpath(home, NULL);
    bool is_safe =
        target && folder && item->nesting == 0 && string_ends(target, ".c") &&
        ((submission->is_loose && submission->id == NULL) ||
         (!submission->is_loose && string_starts(target, folder) && target[strlen(folder)] == '/'));
    free(folder);
    free(home);
    free(target);
    return is_safe;
}

static void add_item(Inventory *contents, const File *file, size_t origin, int nesting) {
    Item item = {*file, origin, nesting, NULL, false};
    struct stat status;
    if (file_is_litter(file->name) || string_ends(file->name, "/"))
        return;
    if (lstat(file->path, &status) == 0 && S_ISLNK(status.st_mode) &&
        !is_safe_link(contents->submission, &item))
        item.obstacle = "is a link to something else than a C file of the submission";
    else if (stat(file->path, &status) != 0 || !S_ISREG(status.st_mode) ||
             access(file->path, R_OK) != 0)
        item.obstacle = "is not a file that can be read";
    else if (!(item.is_archive = unpack_is_archive(file->path)) && status.st_size > LARGEST_SOURCE)
        item.obstacle = "is larger than 4 MiB";
    contents->items = room_for_one_more(contents->items, contents->count, sizeof item);
    contents->items[contents->count++] = item;
}

static Inventory inventory_of(const Submission *submission, const char *scratch) {
    Inventory contents = {.submission = submission};
    Allowance allowance = {MOST_UNPACKED_BYTES, MOST_MEMBERS, .is_a_strangers = true};
    for (size_t i = 0; i < submission->files.count; i++)
        add_item(&contents, &submission->files.items[i], i, 0);
    for (size_t i = 0, archives = 0; i < contents.count && archives <= MOST_ARCHIVES; i++) {
        Item item = contents.items[i];
        if (!item.is_archive)
            continue;
        char *folder = string_printf("%s/unpacked%zu", scratch, i);
        const char *problem =
            item.nesting == DEEPEST_NESTING ? "is nested too deep in other archives"
            : archives++ == MOST_ARCHIVES   ? "is one archive too many"
                                            : unpack(item.file.path, folder, &allowance);
        Files members = {0};
        if (problem != NULL)
            words_printf(&contents.refusals, "%s %s", item.file.name, problem);
        else
            files_add_tree(&members, folder, item.file.name, false);
        for (size_t m = 0; m < members.count; m++)
            add_item(&contents, &members.items[m], item.origin, item.nesting + 1);
        free(members.items);
        free(folder);
    }
    return contents;
}

/* ---- Choosing ---- */

/* A lower rank is a better one. The fields come in the order in which they count. */
typedef struct {
    const Item *item;
    int is_other_name; /* than mm.c and its variants */
    int is_handout;
    int is_set_aside; /* in a folder such as "old", or in the handout's own archive */
    int is_variant;
    int depth;
    uint64_t hash;
} Candidate;

static int compare_ranks(const Candidate *a, const Candidate *b) {
    const int differences[] = {a->is_other_name - b->is_other_name, a->is_handout - b->is_handout,
                               a->is_set_aside - b->is_set_aside, a->is_variant - b->is_variant,
                               a->depth - b->depth};
    for (size_t i = 0; i < COUNT_OF(differences); i++) {
        if (differences[i] != 0)
            return differences[i];
    }
    return 0;
}

static int by_rank(const void *a, const void *b) {
    int order = compare_ranks(a, b);
    return order != 0 ? order
                      : strcmp(((const Candidate *)a)->item->file.name,
                               ((const Candidate *)b)->item->file.name);
}

static bool is_c_file(const Item *item) {
    const char *name = item->file.name;
    return !item->is_archive && (folders_is_allocator_name(name) || string_ends(name, ".c") ||
                                 string_ends(name, ".C") || string_ends(name, ".c.txt"));
}

/* Notepad saves in UTF-16 when asked for "Unicode", and no compiler reads that. */
static Text source_of(const Item *item) {
    Text bytes = {0};
    if (item->obstacle == NULL)
        file_must_read(item->file.path, &bytes);
    if (!string_starts(text_string(&bytes), "\xff\xfe") &&
        !string_starts(text_string(&bytes), "\xfe\xff"))
        return bytes;
    Text source = {0};
    encoding_decode(&source, encoding_of(bytes.bytes, bytes.length), bytes.bytes + 2,
                    bytes.length - 2);
    text_free(&bytes);
    return source;
}

static bool rank(const Item *item, bool is_only_c_file, Candidate *candidate) {
    const char *name = item->file.name;
    *candidate = (Candidate){item, .is_other_name = !folders_is_allocator_name(name),
                             .is_variant = strcmp(path_name(name), "mm.c") != 0};
    for (const char *part = name, *slash; (slash = strchr(part, '/')) != NULL; part = slash + 1) {
        char *folder = string_printf("%.*s", (int)(slash - part), part);
        candidate->is_set_aside |=
            folders_name_is_made_of(folder, BACKUP_WORDS) ||
            (strstr(folder, "handout") && folders_may_be_allocator(folder, false));
        candidate->depth++;
        free(folder);
    }
    Text source = source_of(item);
    candidate->is_handout = handout_note(text_string(&source)) != NULL;
    candidate->hash = handout_hash(text_string(&source));
    Code code = code_read(text_take(&source));
    bool could_be =
        !candidate->is_other_name || is_only_c_file || code_function(&code, "mm_init") != NULL;
    code_free(&code);
    return could_be;
}

static void refuse(const Inventory *contents, Handin *handin) {
    const Submission *submission = contents->submission;
    Text why = {0};
    text_add(&why,
             contents->refusals.count > 0 ? contents->refusals.items[0] : "no mm.c was handed in");
    for (size_t i = 0; contents->refusals.count == 0 && i < contents->count && i < 3; i++)
        text_printf(&why, "%s%s", i == 0 ? ", only " : ", ", contents->items[i].file.name);
    if (submission->has_earlier_attempts)
        text_add(&why, "; an earlier attempt may have one");
    handin->obstacle = text_take(&why);
}

/* Says what else could have been the allocator. Returns false if one of them is just as likely. */
static bool weigh_rivals(const Candidate *best, size_t count, Handin *handin) {
    for (const Candidate *rival = best + 1; rival != best + count; rival++) {
        if (rival->hash == best->hash || rival->is_other_name > best->is_other_name)
            continue;
        const char *names[] = {best->item->file.name, rival->item->file.name};
        if (compare_ranks(best, rival) == 0) {
            handin->obstacle =
                string_printf("could not choose between %s and %s", names[0], names[1]);
            return false;
        }
        words_printf(&handin->notes, "took %s, not %s", names[0], names[1]);
        bool is_expected = !best->is_variant && best->depth <= rival->depth;
        bool is_below = rival->depth > best->depth && rival->item->nesting == best->item->nesting;
        handin->is_doubtful = !(rival->is_set_aside > best->is_set_aside ||
                                (is_expected && (rival->is_handout || is_below)));
        break;
    }
    return true;
}

static const Item *choose(const Inventory *contents, Handin *handin) {
    Candidate *candidates = must_alloc(contents->count, sizeof *candidates);
    size_t c_files = 0;
    size_t count = 0;
    for (size_t i = 0; i < contents->count; i++)
        c_files += is_c_file(&contents->items[i]);
    for (size_t i = 0; i < contents->count; i++)
        count += is_c_file(&contents->items[i]) &&
                 rank(&contents->items[i], c_files == 1, &candidates[count]);
    qsort(candidates, count, sizeof *candidates, by_rank);
    const Item *chosen =
        count > 0 && weigh_rivals(candidates, count, handin) ? candidates->item : NULL;
    if (count == 0)
        refuse(contents, handin);
    if (chosen != NULL && chosen->obstacle != NULL) {
        handin->obstacle = string_printf("%s %s", chosen->file.name, chosen->obstacle);
        chosen = NULL;
    }
    free(candidates);
    return chosen;
}

/* ---- Laying out ---- */

/* Leaves a file that is there already as it is. */
static void put_file(Handin *handin, const char *folder, const char *name, const Text *contents) {
    char *path = path_join(folder, name);
    char *parent = path_folder(path);
    if (access(path, F_OK) != 0 && folder_make(parent)) {
        file_must_write(path, contents);
        handin->hash =
            hash_bytes(hash_string(handin->hash, name), contents->bytes, contents->length);
    }
    free(parent);
    free(path);
}

/* Sites and browsers turn a second list.h into list-1.h or "list (1).h". Returns NULL otherwise. */
static char *without_number(const char *name) {
    const char *dot = strrchr(path_name(name), '.');
    const char *start = dot && dot > name && dot[-1] == ')' ? dot - 1 : dot;
    const char *digits_end = start;
    while (start != NULL && start > name && isdigit((unsigned char)start[-1]))
        start--;
    if (start == NULL || start == digits_end || start == name ||
        start[-1] != (digits_end == dot ? '-' : '('))
        return NULL;
    start -= 1 + (start - name > 1 && start[-2] == ' ');
    return string_printf("%.*s%s", (int)(start - name), name, dot);
}

/* Any text file could be included. Those that are usually included go first, in case of a limit. */
static void lay_out_neighbours(const Inventory *contents, const Item *chosen, const char *top,
                               Handin *handin) {
    uint64_t total = 0;
    for (int pass = 0; pass < 3; pass++) {
        for (const Item *item = contents->items; item != contents->items + contents->count;
             item++) {
            const char *suffix = strrchr(path_name(item->file.name), '.');
            bool is_source = suffix != NULL && string_listed(suffix, ".c .h .inc .def");
            if (item == chosen || item->obstacle || item->is_archive || is_source != (pass != 1) ||
                string_ends(item->file.name, ".rep") || total > MOST_SOURCE_BYTES)
                continue;
            Text source = source_of(item);
            char *plain = without_number(item->file.name);
            const char *name = plain ? plain : item->file.name;
            total += pass < 2 ? source.length : 0;
            if (pass < 2 && (is_source || strlen(text_string(&source)) == source.length))
                put_file(handin, top, item->file.name, &source);
            if (pass == 2 && plain != NULL)
                put_file(handin, top, plain, &source);
            if (pass == 2 &&
                strchr(name, '/') == NULL) /* It was sent beside the allocator's archive. */
                put_file(handin, handin->folder, name, &source);
            if (total > MOST_SOURCE_BYTES && is_source) {
                words_add(&handin->notes,
                          "its sources are over 64 MiB, and the rest were left out");
                handin->is_doubtful = true;
            }
            free(plain);
            text_free(&source);
        }
    }
}

Handin handin_open(const Submission *submission, const char *scratch) {
    Handin handin = {.file = submission->home};
    Inventory contents = inventory_of(submission, scratch);
    const Item *chosen = choose(&contents, &handin);
    if (chosen != NULL) {
        const char *name = chosen->file.name;
        const char *origin = submission->files.items[chosen->origin].name;
        char *top = path_join(scratch, "files");
        Text source = source_of(chosen);
        handin.file = string_printf("%s%s", submission->download_names.items[chosen->origin],
                                    name + strlen(origin));
        handin.folder = string_printf("%s/%.*s", top, (int)(path_name(name) - name), name);
        if (chosen->nesting > 0)
            words_printf(&handin.notes, "taken from %s", origin);
        else if (strcmp(path_name(name), "mm.c") != 0 &&
                 (submission->id != NULL || !submission->is_loose))
            words_printf(&handin.notes, "taken from %s", name);
        if (handout_note(text_string(&source)) != NULL)
            words_add(&handin.notes, handout_note(text_string(&source)));
        words_add_all(&handin.notes, &contents.refusals);
        put_file(&handin, handin.folder, "mm.c", &source);
        lay_out_neighbours(&contents, chosen, top, &handin);
        text_free(&source);
        free(top);
    }
    words_free(&contents.refusals);
    free(contents.items);
    return handin;
}
