/* Grades submissions side by side, each in a process and a scratch folder of its own. */
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "mmgrade.h"

/* Builds and the diagnosis have limits of their own. This is for what no limit foresaw. */
#define SPARE_SECONDS 300

typedef struct {
    pid_t pid; /* 0 while the place is free */
    size_t index;
    char *folder;
    char *record;
    double deadline;
} Task;

typedef struct {
    Course *course;
    char *scratch;
    uint64_t conditions; /* a hash of all but the submission that a grade depends on */
    size_t done;
    size_t errors;
} Pool;

static uint64_t hash_traces(uint64_t hash, const Suite *suite) {
    for (const SuiteTrace *t = suite->traces; t != suite->traces + suite->trace_count; t++) {
        Text rule = {0};
        rules_format_trace(&suite->rules, &t->rule, t->name, &rule);
        hash = file_hash(hash_string(hash, text_string(&rule)), t->trace.path);
        text_free(&rule);
    }
    return hash;
}

static uint64_t hash_conditions(const Suite *suite) {
    const Options *options = &suite->options;
    Text settings = {0};
    Recipe recipe = suite_recipe(suite, (Choice){.mm = "mm.c"});
    rules_format(&suite->rules, &settings);
    text_printf(&settings, "%d %d %" PRIu64 " %g", suite->counts_steps, options->has_seed,
                options->seed, options->seconds);
    uint64_t hash = hash_string(build_tools_hash(&recipe), text_string(&settings));
    text_free(&settings);
    return hash_traces(kit_program() ? file_hash(hash, kit_program()) : hash, suite);
}

/* If the kit's own mm.c does not build, nobody's will, and the class must not be blamed. This also
 * leaves the worker's objects in the cache, for everyone. */
static void try_the_tools(const Suite *suite) {
    char *source = path_join(kit_folder(), "mm.c");
    Recipe recipe = suite_recipe(suite, (Choice){.mm = source});
    recipe.align = 16;
    mode_t mask = umask(022);
    Built built = build_allocator(&recipe, suite->counts_steps ? FLAVOUR_STEPS : FLAVOUR_PLAIN);
    umask(mask);
    if (built.status != BUILD_DONE)
        give_up("cannot build even %s, so nothing was graded:\n%s", source, built.log);
    if (*built.symbols == '\0')
        give_up("grading needs nm, from binutils, to see what a submission calls");
    build_free(&built);
    free(source);
}

static char *open_folder(const char *parent, const char *name) {
    char *path = path_join(parent, name);
    folder_must_make(path);
    chmod(path, 0755);
    return path;
}

/* Submissions may run as another user, who has to reach their programs but list nothing. */
static char *prepare_scratch(void) {
    if (geteuid() == 0)
        unsetenv("TMPDIR");
    char *scratch = folder_scratch();
    char *cache = open_folder(scratch, "cache");
    chmod(scratch, 0711);
    chmod(cache, 0711);
    setenv("MDRIVER_CACHE", cache, 1);
    free(cache);
    return scratch;
}

static void finish(Pool *pool, size_t index) {
    const Course *course = pool->course;
    const Grade *grade = &course->grades[index];
    Text name = {0};
    const char *student = course->submissions.items[index].student;
    relay_add_defused(&name, student, strlen(student));
    fprintf(stderr, "[%zu/%zu] %s: %s, %s\n", ++pool->done, course->submissions.count,
            text_string(&name), text_string(&grade->fields[FIELD_STATUS]),
            text_string(&grade->fields[FIELD_SCORE]));
    text_free(&name);
}

static _Noreturn void run_task(Pool *pool, const Task *task, const Words *files) {
    char *log = path_join(task->folder, "log");
    process_set_descriptors(open(log, O_WRONLY | O_CREAT, 0600), NULL, 0);
    process_handle_interrupts(false);
    setenv("TMPDIR", task->folder, 1);
    Grade grade = {0};
    grade_files(&pool->course->suite, pool->course->submissions.items[task->index].path, files,
                open_folder(task->folder, "files"), &grade);
    grade_save(&grade, task->record);
    exit(EXIT_SUCCESS);
}

static uint64_t hash_submission(uint64_t hash, const Submission *submission,
                                const Words *neighbours) {
    char *home = path_folder(submission->path);
    hash = file_hash(hash_string(hash, submission->student), submission->path);
    for (size_t i = 0; i < neighbours->count; i++) {
        char *path = path_join(home, neighbours->items[i]);
        hash = file_hash(hash_string(hash, neighbours->items[i]), path);
        free(path);
    }
    free(home);
    return hash;
}

/* Leaves the task's place free if there is nothing to run. */
static void start(Pool *pool, Task *task, size_t index) {
    Course *course = pool->course;
    Words files = {0};
    const char *obstacle = submission_files(&course->submissions.items[index], &files);
    uint64_t key =
        obstacle ? 0 : hash_submission(pool->conditions, &course->submissions.items[index], &files);
    char *record = string_printf("%s/%016" PRIx64, course->records, key);
    if (course->fresh)
        unlink(record);

    if (obstacle != NULL)
        grade_nothing(&course->suite, "missing", obstacle, &course->grades[index]);
    if (obstacle != NULL || grade_load(&course->grades[index], record)) {
        finish(pool, index);
        free(record);
    } else {
        char *name = string_printf("%016" PRIx64, scramble(key + (uint64_t)(seconds_now() * 1e9)));
        *task = (Task){0, index, open_folder(pool->scratch, name), record,
                       seconds_now() + course->suite.options.seconds + SPARE_SECONDS};
        free(name);
        task->pid = process_fork();
        if (task->pid == 0)
            run_task(pool, task, &files);
    }
    words_free(&files);
}

static void collect(Pool *pool, Task *task) {
    Course *course = pool->course;
    process_end(task->pid);
    if (!grade_load(&course->grades[task->index], task->record)) {
        Text why = {0};
        char *log = path_join(task->folder, "log");
        text_add(&why, "the grader did not finish; grade this one again. ");
        file_read(log, &why);
        why.bytes[strcspn(why.bytes, "\n")] = '\0';
        grade_nothing(&course->suite, "error", why.bytes, &course->grades[task->index]);
        pool->errors++;
        text_free(&why);
        free(log);
    }
    finish(pool, task->index);
    folder_remove(task->folder);
    free(task->folder);
    free(task->record);
    task->pid = 0;
}

size_t grade_course(Course *course) {
    Pool pool = {course, prepare_scratch(), hash_conditions(&course->suite), 0, 0};
    try_the_tools(&course->suite);
    process_handle_interrupts(true);
    Task *tasks = must_alloc(course->jobs, sizeof *tasks);
    size_t count = course->submissions.count;
    course->grades = must_alloc(count, sizeof *course->grades);
    process_defer_interrupts();
    for (size_t started = 0; pool.done < count; poll(NULL, 0, 5)) {
        if (process_was_interrupted()) {
            tell_user("interrupted; run the same command again to resume");
            break;
        }
        for (Task *task = tasks; task != tasks + course->jobs; task++) {
            if (task->pid != 0 && (process_has_ended(task->pid) || seconds_now() > task->deadline))
                collect(&pool, task);
            while (task->pid == 0 && started < count && !process_was_interrupted())
                start(&pool, task, started++);
        }
    }
    process_accept_interrupts();
    free(tasks);
    free(pool.scratch);
    return pool.errors;
}
