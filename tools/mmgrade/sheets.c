#include "sheets.h"

#include <inttypes.h>
#include <string.h>

static const char *const column_names[FIELD_RESULT] = {
    "status",     "score", "correctness", "performance", "valid_traces",
    "perf_index", "util",  "kops",        "gap",         "reason"};

static bool is_number(Field field) {
    return field != FIELD_STATUS && field != FIELD_REASON;
}

static const char *number_or(const Grade *grade, Field field, const char *unknown) {
    return grade->fields[field].length > 0 ? grade->fields[field].bytes : unknown;
}

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
static void add_cell(Text *out, const char *text) {
    char first = text[strspn(text, " ")];
    bool looks_like_formula = first != '\0' && strchr("=+-@\t\r\n", first) != NULL;
    bool quoted = strpbrk(text, ",;\"\t\r\n") != NULL;
    text_printf(out, ",%s%s", quoted ? "\"" : "", looks_like_formula ? "'" : "");
    for (; *text; text++)
        text_printf(out, "%s%c", *text == '"' ? "\"" : "", *text);
    text_add(out, quoted ? "\"" : "");
}

void sheet_csv(const Course *course, Text *out) {
    Text rows = {0};
    text_add(&rows, "number,student");
    for (size_t i = 0; i < FIELD_RESULT; i++)
        add_cell(&rows, column_names[i]);
    text_add(&rows, ",file\n");
    for (size_t row = 0; row < course->submissions->count; row++) {
        text_printf(&rows, "%zu", row + 1);
        add_cell(&rows, course->submissions->items[row].student);
        for (Field field = 0; field < FIELD_RESULT; field++) {
            const char *value = text_string(&course->grades[row].fields[field]);
            if (is_number(field))
                text_printf(&rows, ",%s", value);
            else
                add_cell(&rows, value);
        }
        add_cell(&rows, course->submissions->items[row].relative);
        text_add(&rows, "\n");
    }
    /* Excel reads UTF-8 only after a byte-order mark. A program that does not expect one finds it
     * on "number", the column that it can do without. */
    bool is_ascii = true;
    for (const char *c = rows.bytes; *c; c++)
        is_ascii = is_ascii && (unsigned char)*c < 0x80;
    text_printf(out, "%s%s", is_ascii ? "" : "\xef\xbb\xbf", rows.bytes);
    text_free(&rows);
}

void sheet_json(const Course *course, Text *out) {
    const Plan *plan = course->plan;
    text_add(out, "{\"version\": 1, \"rules\": ");
    text_add_json(out, plan->rules.name);
    text_printf(out, ", \"cost\": \"%s\", \"traces\": %zu, ", plan->counts_steps ? "steps" : "time",
                plan->traces.count);
    if (plan->settings.has_seed)
        text_printf(out, "\"seed\": %" PRIu64 ", ", plan->settings.seed);
    text_add(out, "\"submissions\": [");
    for (size_t row = 0; row < course->submissions->count; row++) {
        const Grade *grade = &course->grades[row];
        text_printf(out, "%s\n{\"student\": ", row > 0 ? "," : "");
        text_add_json(out, course->submissions->items[row].student);
        for (Field field = 0; field < FIELD_RESULT; field++) {
            text_printf(out, ", \"%s\": ", column_names[field]);
            if (is_number(field))
                text_add(out, number_or(grade, field, "null"));
            else
                text_add_json(out, text_string(&grade->fields[field]));
        }
        text_add(out, ", \"file\": ");
        text_add_json(out, course->submissions->items[row].relative);
        text_printf(out, ", \"result\": %s}", text_string(&grade->fields[FIELD_RESULT]));
    }
    text_add(out, "]}\n");
}

char *sheet_feedback_name(const char *student) {
    enum { LONGEST = 200 };
    Text name = {0};
    for (const char *c = student; *c; c++) {
        bool starts_character = ((unsigned char)*c & 0xc0) != 0x80;
        if (name.length > LONGEST && starts_character) {
            text_printf(&name, "-%016" PRIx64, hash_string(0, student));
            break;
        }
        if ((unsigned char)*c < ' ' || *c == '/' || *c == '%')
            text_printf(&name, "%%%02X", (unsigned)*c);
        else
            text_add_bytes(&name, c, 1);
    }
    text_add(&name, ".txt");
    return text_take(&name);
}

static void add_test(Text *out, const char *name, const char *score, double most, bool passed) {
    text_printf(out,
                "{\"name\": \"%s\", \"score\": %s, \"max_score\": %g, \"status\": \"%s\", "
                "\"visibility\": \"visible\"}",
                name, score, most, passed ? "passed" : "failed");
}

void sheet_gradescope(const Course *course, Text *out) {
    const Rules *rules = &course->plan->rules;
    const Grade *grade = course->grades;
    bool passed = strcmp(text_string(&grade->fields[FIELD_STATUS]), "ok") == 0;
    text_printf(out,
                "{\"score\": %s, \"visibility\": \"visible\", \"stdout_visibility\": \"hidden\",\n "
                "\"output\": ",
                number_or(grade, FIELD_SCORE, "0"));
    text_add_json(out, text_string(&grade->fields[FIELD_FEEDBACK]));
    text_add(out, ",\n \"tests\": [");
    add_test(out, "Correctness", number_or(grade, FIELD_CORRECTNESS, "0"),
             rules->correctness_points, passed);
    text_add(out, ",\n  ");
    add_test(out, "Performance", number_or(grade, FIELD_PERFORMANCE, "0"),
             rules->performance_points, passed);
    text_printf(
        out,
        "],\n \"leaderboard\": [{\"name\": \"Perf index\", \"value\": %s, \"order\": \"desc\"}]}\n",
        number_or(grade, FIELD_PERF_INDEX, "0"));
}

void sheet_autolab(const Rules *rules, const Grade *grade, Text *out) {
    text_add(out, "{\"scores\": {");
    text_add_json(out, rules->problem);
    text_printf(out, ": %s}, \"scoreboard\": [%s, %s, %s]}\n", number_or(grade, FIELD_SCORE, "0"),
                number_or(grade, FIELD_PERF_INDEX, "0"), number_or(grade, FIELD_KOPS, "0"),
                number_or(grade, FIELD_UTIL, "0"));
}
