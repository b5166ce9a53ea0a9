/* Canvas: NAME[_LATE]_USERID_FILEID_FILE. Both NAME and FILE can hold numbers between underscores,
 * so a name may have several readings. The rest of the class shows which one is meant. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "layouts.h"

enum { MOST_READINGS = 8 };

typedef struct {
    size_t name_length;
    const char *user;
    const char *file_id; /* NULL for a text or link entry */
    const char *file;
    bool is_late;
} Reading;

/* Returns what follows "_DIGITS" if an underscore does, or else NULL. */
static const char *after_number(const char *text) {
    size_t digits = *text == '_' ? strspn(text + 1, "0123456789") : 0;
    return digits > 0 && text[1 + digits] == '_' ? text + 1 + digits : NULL;
}

static bool read_file_part(const char *rest, Reading *reading) {
    const char *file = after_number(rest);
    reading->file_id = file ? rest + 1 : NULL;
    reading->file = (file ? file : rest) + 1;
    return file != NULL ? *reading->file != '\0' : string_listed(rest, "_text.html _link.html");
}

static size_t readings_of(const char *path, Reading readings[MOST_READINGS]) {
    size_t count = 0;
    const char *anonymous = path + (string_starts(path, "LATE_") ? strlen("LATE_") : 0);
    if (string_starts(anonymous, "anon_")) {
        const char *end = anonymous + 5 + strcspn(anonymous + 5, "_/");
        readings[0] = (Reading){(size_t)(end - path), .is_late = anonymous != path};
        if (read_file_part(end, readings))
            return 1;
    }
    for (const char *c = path; count < MOST_READINGS && *c; c++) {
        bool is_late = string_starts(c, "_LATE_");
        const char *user = c + (is_late ? strlen("_LATE") : 0);
        const char *rest = after_number(user);
        readings[count] = (Reading){(size_t)(c - path), user + 1, .is_late = is_late};
        if (c != path && rest != NULL && read_file_part(rest, &readings[count])) {
            if (is_late) /* The mark settles it, since a name has no capitals. */
                readings[0] = readings[count];
            count = is_late ? 1 : count + 1;
        }
        if (is_late ||
            !(islower((unsigned char)*c) || isdigit((unsigned char)*c) || *c == '_' || *c & 0x80))
            break;
    }
    return count;
}

static void take_reading(const char *path, const Reading *reading, Claim *claim) {
    size_t skipped = reading->user == NULL && reading->is_late ? strlen("LATE_") : 0;
    claim->student = string_printf("%.*s", (int)(reading->name_length - skipped), path + skipped);
    claim->id = reading->user
                    ? string_printf("%.*s", (int)strcspn(reading->user, "_"), reading->user)
                    : NULL;
    claim->owner = claim->id ? claim->id : claim->student;
    claim->own_name = must_copy(reading->file);
    claim->is_late = reading->is_late;
    claim_add_key(claim, KEY_CANVAS, claim->id);
}

bool canvas_claim(const char *path, Claim *claim) {
    Reading readings[MOST_READINGS];
    bool fits = readings_of(path, readings) > 0;
    if (fits)
        take_reading(path, readings, claim);
    return fits;
}

static const char *site_name(const Claim *claim) {
    return claim->file->name + (path_name(claim->home) - claim->home);
}

static double magnitude(const char *digits) {
    return digits ? log10(1 + strtod(digits, NULL)) : 0;
}

/* Canvas numbers files as they come, so the ids of one assignment's files are close together. */
void canvas_complete(Claim *claims, size_t count) {
    Reading readings[MOST_READINGS];
    double sum = 0;
    double clear = 0;
    for (const Claim *claim = claims; claim != claims + count; claim++) {
        if (claim->owner && readings_of(site_name(claim), readings) == 1 && readings->file_id) {
            sum += magnitude(readings->file_id);
            clear++;
        }
    }
    for (Claim *claim = claims; claim != claims + count; claim++) {
        size_t choices = claim->owner ? readings_of(site_name(claim), readings) : 0;
        size_t likely = 0;
        for (size_t i = 0; choices > 1 && clear > 0 && i < choices; i++) {
            if (fabs(magnitude(readings[i].file_id) - sum / clear) < 0.3 && likely++ == 0)
                take_reading(site_name(claim), &readings[i], claim);
        }
        if (choices > 1 && likely != 1)
            claim->doubt = "the file's name can be read as more than one user's";
    }
}
