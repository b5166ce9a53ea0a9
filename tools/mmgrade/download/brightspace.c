/* Brightspace: "301-77 - Student A - Mar 1, 2026 926 PM", then " - " or "/", then the file. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "layouts.h"

#define DIGITS "0123456789"
#define UNKNOWN_DATE                                                                               \
    "the dates are in a form that could not be put in order, so this may not be the latest "       \
    "attempt"

typedef struct {
    uint64_t year;
    uint64_t month; /* 0 if it is not written in English, nor after the year */
    uint64_t day;
    uint64_t time; /* as HHMM */
    bool has_time;
} Date;

static uint64_t month_of(const char *word) {
    static const char months[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    for (uint64_t i = 0; i < 12; i++) {
        if (strncasecmp(word, months + 3 * i, 3) == 0)
            return i + 1;
    }
    return 0;
}

static void read_number(const char *digits, size_t length, Date *date) {
    uint64_t number = strtoull(digits, NULL, 10);
    if (date->year == 0 && length == 4 && number / 100 == 20) {
        date->year = number;
    } else if (date->year != 0 && date->day != 0) { /* The hours and minutes may come apart. */
        date->time = date->has_time && date->time < 24 && length == 2 ? 100 * date->time + number
                     : date->has_time                                 ? date->time
                                                                      : number;
        date->has_time = true;
    } else if (date->year != 0 && date->month == 0) {
        date->month = number;
    } else {
        date->day = number;
    }
}

static Date read_date(const char *text, const char *end) {
    Date date = {0};
    for (const char *c = text; c < end;) {
        size_t length = strspn(c, DIGITS);
        if (length > 0) {
            read_number(c, length, &date);
        } else if (date.has_time && strchr("AaPp", *c) && (tolower(c[1]) == 'm' || c[1] == '.')) {
            date.time = date.time % 1200 + (tolower(*c) == 'p' ? 1200 : 0);
        } else if (!date.has_time && date.month == 0 &&
                   (c == text || !isalpha((unsigned char)c[-1]))) {
            date.month = month_of(c);
        }
        c += length > 0 ? length : 1;
    }
    return date;
}

/* Some sites put the school's number for the student beside the name. */
static void read_name(const char *text, const char *end, Claim *claim) {
    Text name = {0};
    for (const char *c = text; c < end;) {
        char *word =
            string_printf("%.*s", (int)smaller_of(strcspn(c, " _()"), (uint64_t)(end - c)), c);
        const char *digit = strpbrk(word, DIGITS);
        if (digit != NULL && strspn(digit, DIGITS) >= 4)
            claim_add_key(claim, KEY_NUMBER, word);
        else if (*word != '\0' && strcmp(word, "-") != 0)
            text_printf(&name, "%s%s", name.length > 0 ? " " : "", word);
        c += strlen(word) + 1;
        free(word);
    }
    claim->student = name.length > 0 ? text_take(&name) : claim->id;
    claim_add_key(claim, KEY_NAME, claim->student);
}

static const char *field_end(const char *field) {
    const char *dash = strstr(field, " - ");
    const char *slash = field + strcspn(field, "/");
    return dash != NULL && dash < slash ? dash : slash;
}

bool brightspace_claim(const char *path, Claim *claim) {
    size_t user = strspn(path, DIGITS);
    size_t assignment = user > 0 && path[user] == '-' ? strspn(path + user + 1, DIGITS) : 0;
    if (assignment == 0 || !string_starts(path + user + 1 + assignment, " - "))
        return false;
    const char *name = path + user + 1 + assignment + 3;
    for (const char *before = field_end(name); *before == ' '; before = field_end(before + 3)) {
        const char *after = field_end(before + 3);
        Date date = read_date(before + 3, after);
        if (date.year == 0 || *after == '\0')
            continue;
        claim->owner = claim->id = string_printf("%.*s", (int)user, path);
        claim->own_name = must_copy(after + (*after == '/' ? 1 : 3));
        claim->attempt = ((date.year * 100 + date.month) * 100 + date.day) * 10000 + date.time;
        if (date.month == 0 ||
            !date.has_time) { /* Different dates must still be different attempts. */
            claim->attempt =
                claim->attempt << 16 | (hash_bytes(0, before, (size_t)(after - before)) & 0xffff);
            claim->doubt = UNKNOWN_DATE;
            claim->time = string_printf("%.*s", (int)(after - before - 3), before + 3);
        } else {
            claim->time = string_printf("%04u-%02u-%02u %02u:%02u", (unsigned)date.year,
                                        (unsigned)date.month, (unsigned)date.day,
                                        (unsigned)date.time / 100, (unsigned)date.time % 100);
        }
        read_name(name, before, claim);
        return true;
    }
    return false;
}

/* A date that cannot be read does not matter for a student with one attempt. The names are sorted,
 * so a student's files come together. */
void brightspace_complete(Claim *claims, size_t count) {
    for (size_t first = 0, end = 0; first < count; first = end) {
        bool has_several = false;
        const char *owner = claims[first].owner;
        for (end = first + 1;
             owner && end < count && claims[end].owner && !strcmp(claims[end].owner, owner); end++)
            has_several = has_several || claims[end].attempt != claims[first].attempt;
        for (size_t i = first; i < end && !has_several; i++)
            claims[i].doubt = NULL;
    }
}
