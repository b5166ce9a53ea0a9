#include "adjustments.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static Grade team_grade(const Grades *grades, size_t row, size_t team, const char *name) {
    Grade own = pool_whole_grade(grades, row);
    Grade grade = pool_whole_grade(grades, team);
    static const Field kept[] = {FIELD_ID, FIELD_EMAIL, FIELD_SOURCE, FIELD_CANDIDATES};
    for (size_t i = 0; i < COUNT_OF(kept); i++) {
        text_free(&grade.fields[kept[i]]);
        grade_remark(&grade, kept[i],
                     kept[i] == FIELD_CANDIDATES ? NULL : own.fields[kept[i]].bytes);
    }
    text_free(&grade.fields[FIELD_NOTE]);
    text_printf(&grade.fields[FIELD_NOTE], "graded with %s", name);
    if (own.fields[FIELD_SOURCE].length > 0 &&
        strcmp(own.fields[FIELD_SCORE].bytes, grade.fields[FIELD_SCORE].bytes) != 0)
        text_printf(&grade.fields[FIELD_NOTE], ", in place of their own %s for %s",
                    own.fields[FIELD_SCORE].bytes, own.fields[FIELD_FILE].bytes);
    char *report = text_take(&grade.fields[FIELD_FEEDBACK]);
    text_printf(&grade.fields[FIELD_FEEDBACK], "You are graded with %s.\n\n%s", name, report);
    free(report);
    grade_free(&own);
    return grade;
}

/* Returns what was decided, in words for the note and the feedback. */
static Words change_score(const Decision *decision, double most, Grade *grade) {
    const char *const *cells = decision->line.cells;
    Text *field = &grade->fields[FIELD_SCORE];
    double before = field->length > 0 ? strtod(field->bytes, NULL) : NAN;
    double after = before;
    Words remarks = {0};
    if (decision_has(decision, DECIDE_FILE) && !decision->has_rival_files)
        words_printf(&remarks, "the staff chose %s", text_string(&grade->fields[FIELD_FILE]));
    if (decision_has(decision, DECIDE_MEMBERS))
        words_printf(&remarks, "in a team with %s", cells[DECIDE_MEMBERS]);
    if (decision_has(decision, DECIDE_SCORE)) {
        after = decisions_file_points(cells[DECIDE_SCORE], most);
        words_printf(&remarks, "the staff set the score to %.2f", after);
        text_free(&grade->fields[FIELD_DOUBT]);
    } else if (decision_has(decision, DECIDE_DEDUCT) && !isnan(before)) {
        after = fmax(0, before -
                            round(100 * decisions_file_points(cells[DECIDE_DEDUCT], before)) / 100);
        words_printf(&remarks, "%.2f deducted from %.2f", before - after, before);
    }
    if (decision_has(decision, DECIDE_NOTE))
        words_add(&remarks, cells[DECIDE_NOTE]);
    text_free(field);
    if (!isnan(after))
        text_printf(field, "%.2f", after);
    return remarks;
}

static void apply_to_row(const Decisions *decisions, const Submissions *submissions, double most,
                         Grades *grades, size_t row) {
    const Decision *decision = &decisions->items[row];
    Grade grade = decision->team == NO_ROW ? pool_whole_grade(grades, row)
                                           : team_grade(grades, row, decision->team,
                                                        submissions->items[decision->team].student);
    if (grade.fields[FIELD_MISNAMED].length > 0)
        decisions_file_refuse(&decisions->file, &decision->line, "%s: %s",
                              submissions->items[row].student, grade.fields[FIELD_MISNAMED].bytes);
    if (decision->has_rival_files)
        grade_remark(&grade, FIELD_DOUBT, "the decisions name more than one file");
    Words remarks = change_score(decision, most, &grade);
    char *report = text_take(&grade.fields[FIELD_FEEDBACK]);
    Text *feedback = &grade.fields[FIELD_FEEDBACK];
    if (remarks.count > 0 && grade.fields[FIELD_SCORE].length > 0)
        text_printf(feedback,
                    "Your score is %s of %g, after these decisions of the course staff:\n",
                    grade.fields[FIELD_SCORE].bytes, most);
    for (size_t i = 0; i < remarks.count; i++) {
        grade_remark(&grade, FIELD_NOTE, remarks.items[i]);
        text_printf(feedback, "  %s\n", remarks.items[i]);
    }
    text_printf(feedback, "%s%s", remarks.count > 0 ? "\nBefore those:\n" : "", report);
    pool_replace_grade(grades, row, grade);
    words_free(&remarks);
    free(report);
}

void adjustments_apply(const Decisions *decisions, const Submissions *submissions, double most,
                       Grades *grades) {
    /* A team's grade is settled before its members take it. One member of a site's team may follow
     * a row that itself follows another. */
    for (size_t depth = 0; depth < 3; depth++) {
        for (size_t row = 0; row < submissions->count; row++) {
            const Decision *decision = &decisions->items[row];
            size_t own_depth = 0;
            for (size_t team = decision->team; team != NO_ROW && own_depth < 3;
                 team = decisions->items[team].team)
                own_depth++;
            if (own_depth == 3)
                decisions_file_refuse(&decisions->file, &decision->line,
                                      "the teams name each other; give each team one line");
            if (own_depth == depth && (depth > 0 || decision->line.number > 0))
                apply_to_row(decisions, submissions, most, grades, row);
        }
    }
}
