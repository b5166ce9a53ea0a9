#include "rehearsal.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/run/allocators.h"
#include "driver/toolchain/cache.h"
#include "driver/toolchain/enclosure.h"

/* Some file systems refuse a path that Landlock has allowed. */
static bool reads_only_what_it_should(const char *secret) {
    const Words *readable = enclosure_readable();
    size_t count = readable->count;
    bool *could = must_alloc(count, sizeof *could);
    for (size_t i = 0; i < count; i++)
        could[i] = close(open(readable->items[i], O_RDONLY | O_NONBLOCK)) == 0;
    enclosure_enter_program("/dev/null");
    for (size_t i = 0; i < count; i++) {
        if (could[i] && close(open(readable->items[i], O_RDONLY | O_NONBLOCK)) != 0)
            _exit(EXIT_FAILURE);
    }
    free(could);
    return open(secret, O_RDONLY) < 0;
}

static bool refuses(unsigned part, const char *secret) {
    enclosure_use(part);
    pid_t pid = process_fork(CHILD_FOREIGN);
    if (pid == 0) {
        process_set_descriptors(open("/dev/null", O_WRONLY), NULL, 0);
        if (part == ENCLOSES_FILES)
            _exit(!reads_only_what_it_should(secret));
        enclosure_enter_program("/dev/null");
        _exit(open(secret, O_WRONLY) >= 0);
    }
    process_await(pid);
    return process_end(pid) == 0;
}

/* This also leaves the worker's objects in the cache, for everyone. */
static bool good_file_passes(const Plan *plan, const Recipe *recipe) {
    Build build = {0};
    char *trouble =
        build_trouble(recipe, plan->counts_steps ? FLAVOUR_STEPS : FLAVOUR_PLAIN, &build);
    if (trouble != NULL && enclosure_parts() == 0)
        give_up("nothing was graded: %s", trouble);
    Trace trace;
    TraceBuilder builder;
    trace_begin(&builder, &trace, "rehearsal", plan->rules.max_heap);
    trace_add(&builder, 'a', (OpOrigin){0, 1}, 1, &(Text){0});
    trace_end(&builder);
    Setup setup = allocator_setup(plan);
    setup.limits.hang_seconds = setup.limits.idle_seconds = setup.limits.replay_seconds = 10;
    bool passes =
        trouble == NULL &&
        supervisor_replay((Program){.path = build.path}, &trace, &setup, 1).kind == FAULT_NONE;
    trace_free(&trace);
    build_free(&build);
    free(trouble);
    return passes;
}

void rehearse(const Plan *plan, const Words *secrets) {
    const Recipe recipe = allocator_recipe(plan, (Choice){.mm = "mm.c"});
    char *secret = path_join(folder_scratch(), "secret");
    file_must_write(secret, &(Text){0});
    Words all = {0};
    words_add_all(&all, secrets);
    words_add(&all, folder_scratch_root());
    words_take(&all, path_folder(cache_path(0, "")));
    words_add(&all, plan->settings.rules ? plan->settings.rules : "course.rules");
    for (size_t i = 0; i < plan->published.count; i++)
        words_add(&all, plan->published.items[i].trace.path);
    build_plan_enclosure(&recipe, &all);

    unsigned offered = refuses(ENCLOSES_FILES, secret) ? ENCLOSES_FILES : 0;
    offered |= refuses(ENCLOSES_CALLS, secret) ? ENCLOSES_CALLS : 0;
    mode_t mask = umask(022);
    for (unsigned parts = ENCLOSES_ALL + 1; parts-- > 0;) {
        enclosure_use(parts);
        if ((parts & ~offered) == 0 && good_file_passes(plan, &recipe))
            break;
    }
    umask(mask);
    static const char *const gaps[ENCLOSES_ALL] = {
        "they can do whatever their user can",
        "the allocator can start processes and use the network",
        "they can read any file that their user can"};
    if (enclosure_parts() != ENCLOSES_ALL)
        tell_user("submissions are not %sconfined, because %s: %s",
                  enclosure_parts() ? "fully " : "",
                  enclosure_parts() == offered ? "this system cannot do it"
                                               : "a file that is known to be good then fails",
                  gaps[enclosure_parts()]);
    words_free(&all);
    free(secret);
}
