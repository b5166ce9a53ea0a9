/* Grades a class, or packs the kit for one. */
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/base/platform.h"
#include "driver/cli/options.h"
#include "pack.h"
#include "pool.h"
#include "sheets.h"

#define USUAL_SECONDS 300

static const char usage[] =
    "usage: mmgrade DIR [options]\n"
    "       mmgrade pack handout|gradescope|autolab -o FILE [--exercises] [options]\n"
    "Grades each NAME/mm.c, NAME.c and TEAM-VERSION-mm.c in DIR. Run it again to resume, or to\n"
    "grade what has changed.\n"
    "\n"
    "  -o DIR           for grades.csv, grades.json and feedback/; by default, grades\n"
    "  --csv FILE, --json FILE   write those two elsewhere\n"
    "  -j N             grade N at a time; by default, one for each CPU\n"
    "  -s SECS          limit each submission's replays; by default, 300\n"
    "  --fresh          grade everything again\n"
    "  --cost time|steps, --seed N, --rules NAME, -t DIR, -f FILE, --align N, --max-heap SIZE,\n"
    "  --cc CC, --cflags FLAGS, --m32      as for mdriver\n"
    "  --gradescope FILE, --autolab FILE   for one submission, that service's result\n"
    "  --exercises      leave the handout's find_fit and place for students to write\n"
    "\n"
    "Exit status: 0 every submission has its grade, 1 the grader failed on one, 2 bad usage.\n";

typedef struct {
    Settings settings;
    const char *operand; /* the class's folder, or the kind of package */
    const char *output;
    const char *csv;
    const char *json;
    const char *gradescope;
    const char *autolab;
    unsigned jobs;
    bool packs;
    bool fresh;
    bool exercises;
} Request;

static void parse(Request *request, int argc, char **argv) {
    Arguments args = {argv + 1, argv + argc};
    const char *value = NULL;
    request->settings = (Settings){.check_level = 1, .is_grading = true};
    request->jobs = platform_cpu_count();
    request->packs = argc > 1 && arguments_flag(&args, "pack");
    while (args.next != args.end) {
        if (arguments_flag(&args, "-h") || arguments_flag(&args, "--help"))
            exit(fputs(usage, stdout) < 0);
        if (arguments_flag(&args, "--fresh"))
            request->fresh = true;
        else if (arguments_flag(&args, "--exercises"))
            request->exercises = true;
        else if (arguments_value(&args, "-j", &value))
            request->jobs = (unsigned)option_count("-j", value, 1, 512);
        else if (!arguments_value(&args, "-o", &request->output) &&
                 !arguments_value(&args, "--csv", &request->csv) &&
                 !arguments_value(&args, "--json", &request->json) &&
                 !arguments_value(&args, "--gradescope", &request->gradescope) &&
                 !arguments_value(&args, "--autolab", &request->autolab) &&
                 !options_take_shared(&request->settings, &args))
            request->operand = arguments_operand(&args, request->operand);
    }
    if (request->operand == NULL) {
        fputs(usage, stderr);
        exit(EXIT_BAD_INPUT);
    }
    if (request->packs &&
        (!string_listed(request->operand, "handout gradescope autolab") || !request->output))
        give_up("usage: mmgrade pack handout|gradescope|autolab -o FILE");
    if (request->exercises && !(request->packs && strcmp(request->operand, "handout") == 0))
        give_up("--exercises goes with: mmgrade pack handout");
}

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

/* Checks every output before any time is spent. Returns the folder for the rest. */
static char *prepare_outputs(Request *request) {
    char *beside = path_folder(request->csv ? request->csv : "");
    char *folder = request->output
                       ? must_copy(request->output)
                       : path_join(string_starts(beside, "/dev") ? "" : beside, "grades");
    free(beside);
    request->csv = request->csv ? request->csv : path_join(folder, "grades.csv");
    request->json = request->json ? request->json : path_join(folder, "grades.json");
    const char *const outputs[] = {folder, request->csv, request->json, request->gradescope,
                                   request->autolab};
    for (size_t i = 0; i < COUNT_OF(outputs); i++) {
        if (outputs[i] != NULL && lies_within(outputs[i], request->operand))
            give_up(
                "%s is among the submissions, where nothing is written; name another place with -o",
                outputs[i]);
    }
    folder_must_make(folder);
    for (size_t i = 1; i < COUNT_OF(outputs); i++) {
        if (outputs[i] != NULL)
            file_must_be_writable(outputs[i]);
    }
    return folder;
}

static void write_sheet(const char *path, void (*format)(const Course *, Text *),
                        const Course *course) {
    Text sheet = {0};
    if (path != NULL) {
        format(course, &sheet);
        file_must_write(path, &sheet);
    }
    text_free(&sheet);
}

static void format_autolab(const Course *course, Text *out) {
    text_add(out, text_string(&course->grades->fields[FIELD_FEEDBACK]));
    sheet_autolab(&course->plan->rules, course->grades, out);
}

static void write_feedback(const Course *course, const char *folder) {
    folder_must_make(folder);
    for (size_t i = 0; i < course->submissions->count; i++) {
        char *name = sheet_feedback_name(course->submissions->items[i].student);
        char *path = path_join(folder, name);
        file_must_write(path, &course->grades[i].fields[FIELD_FEEDBACK]);
        free(path);
        free(name);
    }
}

/* Each submission is built in a folder of its own, where a relative path would lead nowhere. */
static char *with_absolute_paths(const char *line) {
    Words words = {0};
    Text result = {0};
    words_split(&words, line);
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        int prefix = string_listed(word, "-I* -L*") ? 2 : 0;
        char *absolute = word[prefix] != '-' && (prefix || strpbrk(word, "./"))
                             ? realpath(word + prefix, NULL)
                             : NULL;
        char *whole = string_printf("%.*s%s", prefix, word,
                                    absolute && word[prefix] != '/' ? absolute : word + prefix);
        text_add(&result, i > 0 ? " " : "");
        text_add_shell_word(&result, whole);
        free(whole);
        free(absolute);
    }
    words_free(&words);
    return text_take(&result);
}

static void anchor_build_flags(Settings *options) {
    char *cflags = with_absolute_paths(text_string(&options->cflags));
    options->cflags = (Text){0};
    if (*cflags != '\0')
        text_add(&options->cflags, cflags);
    free(cflags);
    if (options->cc != NULL && options->cc[0] != '/')
        options->cc = with_absolute_paths(options->cc);
}

static int grade_class(Request *request) {
    anchor_build_flags(&request->settings);
    if (request->settings.seconds <= 0)
        request->settings.seconds = USUAL_SECONDS;
    const Plan plan = plan_make(&request->settings);
    const Submissions submissions = submissions_find(request->operand);
    if ((request->gradescope || request->autolab) && submissions.count != 1)
        give_up("--gradescope and --autolab take a folder with one submission");
    char *folder = prepare_outputs(request);
    char *records = path_join(folder, ".records");
    char *feedback = path_join(folder, "feedback");
    folder_must_make(records);

    const PoolSettings pool = {realpath(records, NULL), request->jobs, request->fresh};
    const Grades grades = pool_grade(&plan, &submissions, &pool);
    const Course course = {&plan, &submissions, grades.items};
    write_feedback(&course, feedback);
    write_sheet(request->json, sheet_json, &course);
    write_sheet(request->csv, sheet_csv, &course);
    write_sheet(request->gradescope, sheet_gradescope, &course);
    write_sheet(request->autolab, format_autolab, &course);
    tell_user("graded %zu by %s; see %s and %s/", submissions.count,
              plan.counts_steps ? "counted steps" : "the clock", request->csv, feedback);
    if (grades.reused > 0)
        tell_user("%zu had not changed since the last run, and kept their grades", grades.reused);
    if (grades.errors > 0)
        tell_user("the grader itself failed on %zu; their status is \"error\"", grades.errors);
    exit(grades.errors > 0); /* The system frees what the stages returned. */
}

int main(int argc, char **argv) {
    static Request request;
    program_name = "mmgrade";
    parse(&request, argc, argv);
    kit_locate(argv[0]);
    process_handle_interrupts(false);
    if (!request.packs)
        return grade_class(&request);
    const Plan plan = plan_make(&request.settings);
    pack(&plan, request.operand, request.exercises, request.output);
    exit(EXIT_SUCCESS);
}
