#include "outputs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"

/* Follows links, as far as the path exists. */
static bool lies_within(const char *path, const char *folder) {
    char *absolute = realpath(path, NULL);
    char *parent = path_folder(absolute ? absolute : path);
    bool within = path_same(path, folder) ||
                  (strcmp(parent, absolute ? absolute : path) != 0 && lies_within(parent, folder));
    free(parent);
    free(absolute);
    return within;
}

Outputs outputs_prepare(Outputs given, const char *download, const char *gradebook) {
    Outputs outputs = given;
    char *beside = path_folder(given.csv ? given.csv : "");
    bool is_device = string_starts(beside, "/dev");
    outputs.folder = given.folder ? given.folder : path_join(is_device ? "" : beside, "grades");
    outputs.csv = given.csv ? given.csv : path_join(outputs.folder, "grades.csv");
    outputs.json = given.json ? given.json : path_join(outputs.folder, "grades.json");
    outputs.feedback = path_join(outputs.folder, "feedback");
    outputs.unused = path_join(outputs.folder, "unused.txt");
    if (gradebook != NULL) {
        outputs.gradebook =
            path_join(given.csv && !is_device ? beside : outputs.folder, "gradebook.csv");
        outputs.autolab_import = path_join(outputs.folder, "autolab-import.csv");
    }
    const char *const paths[] = {outputs.folder,     outputs.csv,     outputs.json,
                                 outputs.gradescope, outputs.autolab, outputs.gradebook};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        if (paths[i] != NULL && lies_within(paths[i], download))
            give_up(
                "%s is among the submissions, where nothing is written; name another place with -o",
                paths[i]);
        if (paths[i] != NULL && gradebook != NULL && path_same(paths[i], gradebook))
            give_up("%s would be overwritten; rename it, or name another place with -o", gradebook);
    }
    char *records = path_join(outputs.folder, ".records");
    folder_must_make(records);
    outputs.records = realpath(records, NULL);
    for (size_t i = 1; i < COUNT_OF(paths); i++) {
        if (paths[i] != NULL)
            file_must_be_writable(paths[i]);
    }
    free(records);
    free(beside);
    return outputs;
}

static void write_sheet(const char *path, void (*print)(const Course *, FILE *),
                        const Course *course) {
    Draft draft;
    if (path == NULL)
        return;
    bool opened = draft_open(&draft, path, 0666);
    if (opened)
        print(course, draft.file);
    if (!opened || !draft_close(&draft))
        give_up("cannot write %s: %s", path, strerror(errno));
}

void outputs_write(const Outputs *outputs, const Course *course) {
    folder_must_make(outputs->feedback);
    for (size_t i = 0; i < course->submissions->count; i++) {
        Grade grade = pool_whole_grade(course->grades, i);
        char *name = sheet_feedback_name(course->submissions->items[i].student);
        char *path = path_join(outputs->feedback, name);
        file_must_write(path, &grade.fields[FIELD_FEEDBACK]);
        grade_free(&grade);
        free(path);
        free(name);
    }
    write_sheet(outputs->json, sheet_json, course);
    write_sheet(outputs->csv, sheet_csv, course);
    write_sheet(outputs->unused, sheet_unused, course);
    write_sheet(outputs->gradescope, sheet_gradescope, course);
    write_sheet(outputs->autolab, sheet_autolab, course);
}

void outputs_write_gradebook(const Outputs *outputs, const Filling *filling) {
    file_must_write(outputs->gradebook, &filling->file);
    if (filling->autolab_import.length > 0)
        file_must_write(outputs->autolab_import, &filling->autolab_import);
}
