#include "ledger.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"

/* The file is a list of strings, each ended by a NUL: this one, the title, the path of the
 * decisions, and the postings. */
#define LEDGER_FORMAT "mmgrade ledger 1"

static void add_posting(Ledger *ledger, Posting posting) {
    ledger->postings = room_for_one_more(ledger->postings, ledger->count, sizeof posting);
    ledger->postings[ledger->count++] = posting;
}

Ledger ledger_read(const char *path) {
    Ledger ledger = {0};
    Text bytes = {0};
    if (!path_is_file(path))
        return ledger;
    file_must_read(path, &bytes);
    if (strcmp(text_string(&bytes), LEDGER_FORMAT) != 0 || bytes.bytes[bytes.length - 1] != '\0')
        give_up("%s is damaged; without it, changes made by hand on the site cannot be told from "
                "ours. Delete it to go on",
                path);
    size_t number = 0;
    for (char *c = bytes.bytes; c < bytes.bytes + bytes.length; c += strlen(c) + 1, number++) {
        Posting posting = {0};
        if (number == 1 || number == 2) {
            *(number == 1 ? &ledger.title : &ledger.decisions) = *c ? must_copy(c) : NULL;
        } else if (number > 2) {
            posting.column = strtoull(c, &c, 16);
            posting.export = strtoull(c, &c, 16);
            posting.student = strtoull(c, &c, 16);
            posting.score = strtod(c, &c);
            add_posting(&ledger, posting);
        }
    }
    text_free(&bytes);
    return ledger;
}

void ledger_write(const Ledger *ledger, const char *path) {
    Text bytes = {0};
    text_printf(&bytes, LEDGER_FORMAT "%c%s%c%s%c", 0, ledger->title ? ledger->title : "", 0,
                ledger->decisions ? ledger->decisions : "", 0);
    for (size_t i = 0; i < ledger->count; i++) {
        const Posting *posting = &ledger->postings[i];
        text_printf(&bytes, "%" PRIx64 " %" PRIx64 " %" PRIx64 " %.2f%c", posting->column,
                    posting->export, posting->student, posting->score, 0);
    }
    file_must_write(path, &bytes);
    text_free(&bytes);
}

/* A student keeps their first id from one export to the next, but for the zeros in front of it. */
static uint64_t identity_of(const Gradebook *book, size_t student) {
    char *const *key = book->roster.people[student].keys;
    while (*key == NULL)
        key++;
    return hash_string(0, *key + strspn(*key, "0"));
}

void ledger_begin(Ledger *ledger, const Gradebook *book) {
    free(ledger->title);
    ledger->title = must_copy(book->title);
    ledger->now = (Posting){.column = hash_string(0, book->title)};
    for (size_t i = 0; i < book->count; i++) {
        double score = gradebook_score(book, i);
        if (fabs(score) < 1e9)
            ledger->now.export += scramble(identity_of(book, i) + (uint64_t)llround(100 * score));
    }
    ledger->is_first = true;
    for (ledger->earlier = 0; ledger->earlier < ledger->count; ledger->earlier++) {
        const Posting *posting = &ledger->postings[ledger->earlier];
        if (posting->column == ledger->now.column && posting->export == ledger->now.export)
            break;
        ledger->is_first = ledger->is_first && posting->column != ledger->now.column;
    }
}

bool ledger_is_same_score(double a, double b) {
    return fabs(a - b) < 0.006;
}

/* Several runs may have started from one export, and any of their results may have been imported.
 */
static bool was_posted(const Ledger *ledger, size_t end, Posting wanted, bool takes_last_export) {
    for (size_t i = end; i > 0; i--) {
        const Posting *posting = &ledger->postings[i - 1];
        if (posting->column != wanted.column || posting->student != wanted.student)
            continue;
        wanted.export = takes_last_export ? posting->export : wanted.export;
        takes_last_export = false;
        if (posting->export == wanted.export && ledger_is_same_score(posting->score, wanted.score))
            return true;
    }
    return false;
}

bool ledger_has(const Ledger *ledger, const Gradebook *book, size_t student, double score) {
    const Posting posting = {ledger->now.column, 0, identity_of(book, student), score};
    return was_posted(ledger, ledger->earlier, posting, true);
}

void ledger_add(Ledger *ledger, const Gradebook *book, size_t student, double score) {
    const Posting posting = {ledger->now.column, ledger->now.export, identity_of(book, student),
                             score};
    if (!was_posted(ledger, ledger->count, posting, false))
        add_posting(ledger, posting);
}
