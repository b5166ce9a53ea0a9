#include "grade.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/report/report.h"

#define LONGEST_COMPILER_LOG 20000

static void set_number(Grade *grade, Field field, int decimals, double number) {
    if (isfinite(number))
        text_printf(&grade->fields[field], "%.*f", decimals, number);
}

static void set_points(const Rules *rules, double correctness, double performance, Grade *grade) {
    correctness = round(100 * correctness) / 100; /* so that the columns add up as printed */
    performance = round(100 * performance) / 100;
    set_number(grade, FIELD_SCORE, 2, correctness + performance);
    set_number(grade, FIELD_CORRECTNESS, 2, correctness);
    set_number(grade, FIELD_PERFORMANCE, 2, performance);
    text_printf(&grade->fields[FIELD_FEEDBACK],
                "Score %.2f of %g: correctness %.2f of %g, performance %.2f of %g\n\n",
                correctness + performance, rules->correctness_points + rules->performance_points,
                correctness, rules->correctness_points, performance, rules->performance_points);
}

void grade_nothing(const Suite *suite, const char *status, const char *why, Grade *grade) {
    set_points(&suite->rules, 0, 0, grade);
    set_number(grade, FIELD_VALID_TRACES, 0, 0);
    text_add(&grade->fields[FIELD_STATUS], status);
    text_add(&grade->fields[FIELD_REASON], why);
    text_add(&grade->fields[FIELD_RESULT], "null");
    text_printf(&grade->fields[FIELD_FEEDBACK], "%s\n", why);
}

static void set_verdict(const Suite *suite, const Entrant *entrant, Grade *grade) {
    Text *reason = &grade->fields[FIELD_REASON];
    Words kinds = {0};
    for (size_t i = 0; i < suite->trace_count && entrant->built.status == BUILD_DONE; i++) {
        const char *kind = entrant->traces[i].failure.kind;
        if (kind != NULL && !words_contain(&kinds, kind))
            words_add(&kinds, kind);
    }
    words_add_all(&kinds, &entrant->violations);
    for (size_t i = 0; i < kinds.count; i++)
        text_printf(reason, "%s%s", i > 0 ? "; " : "", kinds.items[i]);
    words_free(&kinds);
    text_add(&grade->fields[FIELD_STATUS], entrant->built.status != BUILD_DONE ? "compile-error"
                                           : !entrant->score.valid             ? "failed"
                                           : entrant->penalty > 0              ? "penalized"
                                                                               : "ok");
}

static void set_figures(const Suite *suite, const Entrant *entrant, Grade *grade) {
    const Rules *rules = &suite->rules;
    const Score *score = &entrant->score;
    double valid_share = rules->partial_credit
                             ? (double)score->valid_traces / (double)suite->trace_count
                             : score->valid;
    double most = rules->util_points + rules->speed_points;
    set_points(rules, rules->correctness_points * valid_share * (1 - entrant->penalty),
               most > 0 ? rules->performance_points * score->index / most : 0, grade);
    set_number(grade, FIELD_VALID_TRACES, 0, (double)score->valid_traces);
    set_number(grade, FIELD_PERF_INDEX, 2, score->index);
    set_number(grade, FIELD_UTIL, 4, score->util);
    set_number(grade, FIELD_KOPS, 0, score->kops);
    if (suite->options.has_seed)
        set_number(grade, FIELD_GAP, 2, entrant->published.index - score->index);
}

static void rename_in(Words *notes, const char *name, const char *alias) {
    for (size_t i = 0; i < notes->count; i++) {
        char *note = notes->items[i];
        const char *found = strstr(note, name);
        if (found == NULL)
            continue;
        notes->items[i] =
            string_printf("%.*s%s%s", (int)(found - note), note, alias, found + strlen(name));
        free(note);
    }
}

/* An allocator can print the requests it gets, so of a hidden trace only the outcome is told. */
static void hide_traces(Suite *suite) {
    size_t hidden = 0;
    for (size_t i = 0; i < suite->trace_count; i++) {
        SuiteTrace *trace = &suite->traces[i];
        Failure *failure = &suite->entrants[0].traces[i].failure;
        if (!trace->rule.hidden)
            continue;
        char *alias = string_printf("hidden-%zu", ++hidden);
        rename_in(&suite->entrants[0].notes, trace->name, alias);
        trace->name = trace->trace.path = alias;
        if (failure->kind == NULL)
            continue;
        *failure =
            (Failure){.kind = failure->kind, .group = string_printf("hidden %s", failure->kind)};
        text_printf(&failure->message, "a hidden trace failed: %s", failure->kind);
    }
}

static void add_feedback(Suite *suite, Grade *grade) {
    const char *log = suite->entrants[0].built.log;
    Text *feedback = &grade->fields[FIELD_FEEDBACK];
    if (*log != '\0')
        text_printf(feedback, "%.*s%s\n", LONGEST_COMPILER_LOG, log,
                    strlen(log) > LONGEST_COMPILER_LOG ? "\n(and more)\n" : "");
    char *report = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&report, &size);
    if (out == NULL)
        give_up("out of memory");
    hide_traces(suite);
    report_text(suite, out);
    fclose(out);
    text_add(feedback, report);
    free(report);
}

static void copy_in(const char *original, const char *folder, const char *name) {
    char *copy = path_join(folder, name);
    char *parent = path_folder(copy);
    folder_must_make(parent);
    file_must_copy(original, copy, 0644);
    free(parent);
    free(copy);
}

void grade_files(Suite *suite, const char *allocator, const Words *neighbours, const char *folder,
                 Grade *grade) {
    mode_t mask = umask(022); /* the compiler runs as another user */
    char *home = path_folder(allocator);
    copy_in(allocator, folder, "mm.c");
    for (size_t i = 0; i < neighbours->count; i++) {
        char *original = path_join(home, neighbours->items[i]);
        copy_in(original, folder, neighbours->items[i]);
        free(original);
    }
    free(home);
    if (chdir(folder) != 0)
        give_up("cannot enter %s: %s", folder, strerror(errno));
    for (size_t i = 0; i < suite->trace_count; i++) /* as the student knows it */
        suite->traces[i].trace.path = path_join("traces", suite->traces[i].name);

    options_add_choice(&suite->options, (Choice){.mm = "mm.c"});
    suite_run(suite);
    umask(mask);
    const Entrant *entrant = &suite->entrants[0];
    set_verdict(suite, entrant, grade);
    set_figures(suite, entrant, grade);
    report_json_entrant(suite, entrant, &grade->fields[FIELD_RESULT]);
    add_feedback(suite, grade);
}

/* Each field is followed by a NUL. */
void grade_save(const Grade *grade, const char *path) {
    Text record = {0};
    for (size_t i = 0; i < FIELD_COUNT; i++)
        text_printf(&record, "%s%c", text_string(&grade->fields[i]), '\0');
    file_must_write(path, &record);
    text_free(&record);
}

bool grade_load(Grade *grade, const char *path) {
    Text record = {0};
    size_t ends = 0;
    file_read(path, &record);
    for (size_t i = 0; i < record.length; i++)
        ends += record.bytes[i] == '\0';
    const char *field = text_string(&record);
    for (size_t i = 0; ends == FIELD_COUNT && i < FIELD_COUNT; i++, field += strlen(field) + 1)
        text_add(&grade->fields[i], field);
    text_free(&record);
    return ends == FIELD_COUNT;
}
