#include "pool.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/protocol/defuse.h"
#include "driver/run/allocators.h"
#include "driver/toolchain/cache.h"

/* Builds and the diagnosis have limits of their own. This is for what no limit foresaw. */
#define SPARE_SECONDS 300

typedef struct {
    pid_t pid; /* 0 while the place is free */
    size_t index;
    char *folder;
    double deadline;
} Task;

typedef struct {
    const Plan *plan;
    const Submissions *submissions;
    const PoolSettings *settings;
    char *scratch;
    uint64_t conditions; /* a hash of all but the sources that a grade depends on */
    size_t done;
    Grades grades;
} Pool;

enum { EXIT_REUSED = 3 };

static uint64_t hash_conditions(const Plan *plan) {
    const Settings *settings = &plan->settings;
    Text text = {0};
    rules_format(&plan->rules, &text);
    text_printf(&text, "%d %" PRIu64 " %g", settings->has_seed, settings->seed, settings->seconds);
    uint64_t hash = kit_program() ? file_hash(0, kit_program()) : 0;
    for (size_t i = 0; i < plan->published.count; i++) {
        const ListedTrace *trace = &plan->published.items[i];
        rules_format_trace(&plan->rules, &trace->rule, trace->name, &text);
        hash = file_hash(hash, trace->trace.path);
    }
    hash = hash_string(hash, text_string(&text));
    text_free(&text);
    return hash;
}

/* If the kit's own mm.c does not build, nobody's will, and the class must not be blamed. This also
 * leaves the worker's objects in the cache, for everyone. */
static void try_the_tools(const Plan *plan) {
    char *source = path_join(kit_folder(), "mm.c");
    Recipe recipe = allocator_recipe(plan, (Choice){.mm = source});
    recipe.align = 16;
    mode_t mask = umask(022);
    Build build = build_allocator(&recipe, plan->counts_steps ? FLAVOUR_STEPS : FLAVOUR_PLAIN);
    umask(mask);
    if (build.status != BUILD_DONE)
        give_up("cannot build even %s, so nothing was graded:\n%s", source, build.log);
    if (*build.symbols == '\0')
        give_up("grading needs nm, from binutils, to see what a submission calls");
    build_free(&build);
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
    cache_keep_programs_in(cache);
    free(cache);
    return scratch;
}

static void finish(Pool *pool, size_t index, Grade grade) {
    char *name = defused(pool->submissions->items[index].student);
    const Text *score = &grade.fields[FIELD_SCORE];
    fprintf(stderr, "[%zu/%zu] %s: %s, %s\n", ++pool->done, pool->submissions->count, name,
            text_string(&grade.fields[FIELD_STATUS]),
            score->length > 0 ? score->bytes : "no score");
    pool->grades.items[index] = grade;
    free(name);
}

/* Returns the hash with the file's name and contents added. */
static uint64_t copy_in(uint64_t hash, const char *original, const char *folder, const char *name) {
    char *copy = path_join(folder, name);
    char *parent = path_folder(copy);
    folder_must_make(parent);
    file_must_copy(original, copy, 0644);
    hash = file_hash(hash_string(hash, name), copy);
    free(parent);
    free(copy);
    return hash;
}

/* The child leaves the grade in its own folder, and in the records. */
static _Noreturn void run_task(const Pool *pool, const Task *task, const Words *neighbours) {
    const Submission *submission = &pool->submissions->items[task->index];
    process_set_descriptors(open(path_join(task->folder, "log"), O_WRONLY | O_CREAT, 0600), NULL,
                            0);
    process_handle_interrupts(false);
    setenv("TMPDIR", task->folder, 1);
    mode_t mask = umask(022); /* The compiler runs as another user. */
    char *files = open_folder(task->folder, "files");
    char *home = path_folder(submission->path);
    uint64_t key = copy_in(hash_string(pool->conditions, submission->student), submission->path,
                           files, "mm.c");
    for (size_t i = 0; i < neighbours->count; i++)
        key = copy_in(key, path_join(home, neighbours->items[i]), files, neighbours->items[i]);
    if (chdir(files) != 0)
        give_up("cannot enter %s: %s", files, strerror(errno));

    char *record = string_printf("%s/%016" PRIx64, pool->settings->records,
                                 key + grade_sources_key(pool->plan));
    Grade grade = {0};
    bool is_reused = !pool->settings->fresh && grade_load(&grade, record);
    if (!is_reused)
        grade = grade_here(pool->plan);
    umask(mask);
    if (!is_reused)
        grade_save(&grade, record);
    grade_save(&grade, path_join(task->folder, "grade"));
    exit(is_reused ? EXIT_REUSED : EXIT_SUCCESS);
}

/* Leaves the task's place free if there is nothing to run. */
static void start(Pool *pool, Task *task, size_t index) {
    Words files = {0};
    const char *obstacle = submission_files(&pool->submissions->items[index], &files);
    if (obstacle != NULL) {
        finish(pool, index, grade_zero(&pool->plan->rules, "missing", obstacle));
    } else {
        char *name =
            string_printf("%016" PRIx64, scramble(index + (uint64_t)(seconds_now() * 1e9)));
        *task = (Task){0, index, open_folder(pool->scratch, name),
                       seconds_now() + pool->plan->settings.seconds + SPARE_SECONDS};
        free(name);
        task->pid = process_fork();
        if (task->pid == 0)
            run_task(pool, task, &files);
    }
    words_free(&files);
}

static void collect(Pool *pool, Task *task) {
    int status = process_end(task->pid);
    char *path = path_join(task->folder, "grade");
    char *log = path_join(task->folder, "log");
    Grade grade = {0};
    if (!grade_load(&grade, path)) {
        Text why = {0};
        file_read(log, &why);
        text_truncate(&why, strcspn(text_string(&why), "\n"));
        grade = grade_error(text_string(&why));
        pool->grades.errors++;
        text_free(&why);
    }
    pool->grades.reused += WIFEXITED(status) && WEXITSTATUS(status) == EXIT_REUSED;
    finish(pool, task->index, grade);
    folder_remove(task->folder);
    free(task->folder);
    free(path);
    free(log);
    task->pid = 0;
}

Grades pool_grade(const Plan *plan, const Submissions *submissions, const PoolSettings *settings) {
    Pool pool = {plan,
                 submissions,
                 settings,
                 prepare_scratch(),
                 hash_conditions(plan),
                 .grades.items = must_alloc(submissions->count, sizeof(Grade))};
    try_the_tools(plan);
    process_handle_interrupts(true);
    Task *tasks = must_alloc(settings->jobs, sizeof *tasks);
    process_defer_interrupts();
    for (size_t started = 0; pool.done < submissions->count; poll(NULL, 0, 5)) {
        if (process_was_interrupted()) {
            tell_user("interrupted; run the same command again to resume");
            break;
        }
        for (Task *task = tasks; task != tasks + settings->jobs; task++) {
            if (task->pid != 0 && (process_has_ended(task->pid) || seconds_now() > task->deadline))
                collect(&pool, task);
            while (task->pid == 0 && started < submissions->count && !process_was_interrupted())
                start(&pool, task, started++);
        }
    }
    process_accept_interrupts();
    free(tasks);
    free(pool.scratch);
    return pool.grades;
}
