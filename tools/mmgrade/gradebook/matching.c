#include "matching.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define NOBODY SIZE_MAX
#define SEVERAL (SIZE_MAX - 1)

/* "Student, Ann" is "Ann Student". Nothing else about a name may differ, apart from capitals. */
static bool is_same_name(const char *a, const char *b) {
    const char *listed = strstr(a, ", ") ? a : b;
    const char *spoken = listed == a ? b : a;
    const char *comma = strstr(listed, ", ");
    if (strcasecmp(a, b) == 0 || comma == NULL)
        return strcasecmp(a, b) == 0;
    size_t first = strlen(comma + 2);
    size_t last = (size_t)(comma - listed);
    return strlen(spoken) == first + 1 + last && strncasecmp(spoken, comma + 2, first) == 0 &&
           spoken[first] == ' ' && strncasecmp(spoken + first + 1, listed, last) == 0;
}

static bool share_key(const Person *a, const Person *b, KeyKind kind) {
    const char *first = a->keys[kind];
    const char *second = b->keys[kind];
    return first && second &&
           (kind == KEY_NAME ? is_same_name(first, second) : strcasecmp(first, second) == 0);
}

/* A plain folder's name stands for every kind of key, so one that differs proves nothing. */
static bool has_other_id(const Person *person, const Person *enrolled) {
    for (KeyKind kind = 0; kind < KEY_NAME; kind++) {
        if (person->keys[kind] && enrolled->keys[kind] && !share_key(person, enrolled, kind) &&
            !(person->keys[KEY_NAME] && strcmp(person->keys[kind], person->keys[KEY_NAME]) == 0))
            return true;
    }
    return false;
}

/* Moodle drops punctuation from a file's name, and a Mac stores an accent after its letter. So this
 * keeps only the letters and digits that have no accent. The caller frees it. */
static char *plain_letters(const char *name) {
    Text letters = {0};
    for (const char *c = name; *c; c++) {
        if (!(*c & 0x80) && isalnum((unsigned char)*c) && c[1] != '\xcc')
            text_add_bytes(&letters, c, 1);
    }
    return text_take(&letters);
}

/* Moodle numbers groups apart from participants, so there the name has to agree too. Under blind
 * marking both sides say only "Participant". */
static bool shares_id(const Gradebook *book, const Person *person, const Enrolment *enrolled) {
    const char *name = person->keys[KEY_NAME];
    if (share_key(person, &enrolled->person, KEY_PARTICIPANT)) {
        char *own = plain_letters(name);
        char *listed =
            plain_letters(enrolled->person.keys[KEY_NAME] ? enrolled->person.keys[KEY_NAME] : "?");
        bool agrees = strcmp(own, listed) == 0 ||
                      string_starts(table_cell(&book->table, enrolled->row, 0), name);
        free(own);
        free(listed);
        return agrees;
    }
    for (KeyKind kind = 0; kind < KEY_NAME; kind++) {
        if (share_key(person, &enrolled->person, kind))
            return true;
    }
    return false;
}

/* The index of the one student that this is, or NOBODY, or SEVERAL. */
static size_t find(const Gradebook *book, const Person *person) {
    size_t by_id = NOBODY;
    size_t by_name = NOBODY;
    for (size_t i = 0; i < book->count; i++) {
        if (shares_id(book, person, &book->students[i]))
            by_id = by_id == NOBODY ? i : SEVERAL;
        if (share_key(person, &book->students[i].person, KEY_NAME))
            by_name = by_name == NOBODY ? i : SEVERAL;
    }
    if (by_id != NOBODY)
        return by_id;
    return by_name < SEVERAL && has_other_id(person, &book->students[by_name].person) ? NOBODY
                                                                                      : by_name;
}

static void assign(size_t *owners, size_t student, size_t submission) {
    owners[student] =
        owners[student] == NOBODY || owners[student] == submission ? submission : SEVERAL;
}

/* A team's row is that of each member; in Moodle's worksheet, of each student in its group. */
static void match_submission(const Gradebook *book, const Submission *submission, size_t index,
                             size_t *owners, Words *left_out) {
    for (size_t p = 0; p < larger_of(submission->people_count, 1); p++) {
        const Person *person = p < submission->people_count ? &submission->people[p] : &(Person){0};
        size_t student = find(book, person);
        bool is_group = false;
        for (size_t i = 0; student == NOBODY && person->keys[KEY_PARTICIPANT] && i < book->count;
             i++) {
            if (strcmp(book->students[i].group, person->keys[KEY_NAME]) == 0) {
                assign(owners, i, index);
                is_group = true;
            }
        }
        const char *who = submission->people_count > 1 && person->keys[KEY_NAME]
                              ? person->keys[KEY_NAME]
                              : submission->student;
        if (student < SEVERAL)
            assign(owners, student, index);
        else if (!is_group)
            words_printf(left_out, "%s handed in, but %s", who,
                         student == NOBODY ? "is not in the gradebook"
                                           : "matches more than one row of the gradebook");
    }
}

static const char *label_of(const Enrolment *student) {
    KeyKind kind = KEY_NAME;
    while (kind > 0 && student->person.keys[kind] == NULL)
        kind--;
    return student->person.keys[kind];
}

/* Returns why the row is left as it is, or NULL. */
static const char *obstacle_to(const Course *course, size_t owner, const char *cell) {
    if (owner >= SEVERAL)
        return owner == NOBODY ? "no submission matches this row"
                               : "more than one submission matches this row";
    const Grade *grade = &course->grades->items[owner];
    if (grade->fields[FIELD_DOUBT].length > 0)
        return "the submission needs a look first";
    bool awaits_score = strncasecmp(cell, "needs grading", 13) == 0 ||
                        strncasecmp(cell, "in progress", 11) == 0 || string_listed(cell, "- --");
    return *cell && isnan(gradebook_number(cell)) && !awaits_score
               ? "the cell holds a mark, such as EX"
               : NULL;
}

/* Two decimals can round a full score to just above the maximum, which Moodle would then skip. */
static char *score_text(const Gradebook *book, double score, double maximum) {
    double rounded = round(100 * score) / 100;
    char *text = string_printf("%.2f", rounded > maximum ? floor(100 * maximum) / 100 : rounded);
    if (book->has_decimal_commas)
        *strchr(text, '.') = ',';
    return text;
}

static void add_autolab_row(const Gradebook *book, const Enrolment *student, double score,
                            Text *out) {
    text_add(out, student->person.keys[KEY_EMAIL]);
    for (size_t i = book->first_problem; i < book->first_problem + book->problem_count; i++) {
        double other = gradebook_number(table_cell(&book->table, student->row, i));
        text_add(out, ",");
        if (i == book->column || !isnan(other))
            text_printf(out, "%.2f", i == book->column ? score : other);
    }
    text_add(out, ",\n");
}

Filling matching_fill(const Gradebook *book, const Course *course) {
    Filling filling = {0};
    const Rules *rules = &course->plan->rules;
    double most = rules->correctness_points + rules->performance_points;
    size_t *owners = must_alloc(book->count, sizeof *owners);
    char **values = must_alloc(book->table.count, sizeof *values);
    for (size_t i = 0; i < book->count; i++)
        owners[i] = NOBODY;
    for (size_t i = 0; i < course->submissions->count; i++)
        match_submission(book, &course->submissions->items[i], i, owners, &filling.left_out);

    for (size_t i = 0; i < book->count; i++) {
        const Enrolment *student = &book->students[i];
        const char *cell = table_cell(&book->table, student->row, book->column);
        const char *obstacle = obstacle_to(course, owners[i], cell);
        if (obstacle != NULL) {
            words_printf(&filling.left_out, "%s, line %u: %s", label_of(student),
                         book->table.rows[student->row].line, obstacle);
            continue;
        }
        double score =
            strtod(text_string(&course->grades->items[owners[i]].fields[FIELD_SCORE]), NULL);
        filling.is_scaled = !isnan(student->maximum);
        score *= filling.is_scaled && most > 0 ? student->maximum / most : 1;
        values[student->row] = score_text(book, score, student->maximum);
        filling.filled++;
        filling.replaced += fabs(gradebook_number(cell) - score) > 0.006;
        if (book->problem_count > 0 && student->person.keys[KEY_EMAIL] != NULL)
            add_autolab_row(book, student, score, &filling.autolab_import);
    }
    table_write(&book->table, book->column, values, &filling.file);
    for (size_t i = 0; i < book->table.count; i++)
        free(values[i]);
    free(values);
    free(owners);
    return filling;
}
