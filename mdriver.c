/* The lab's driver: replays traces against an allocator, checks it, and scores it.
 *
 *     trace file -> ops -> replay in a worker process -> result -> score -> report
 *
 * Each step is a file in driver/. Run ./mdriver -h for the options. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driver/base/files.h"
#include "driver/base/kit.h"
#include "driver/report/report.h"

/* Takes stdout for the JSON alone. Whatever else is printed there goes to stderr. */
static FILE *reserve_stdout(void) {
    FILE *reserved = fdopen(dup(STDOUT_FILENO), "w");
    if (reserved == NULL || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
        give_up("cannot use stdout: %s", strerror(errno));
    return reserved;
}

static void print_report(const Suite *suite, FILE *out) {
    if (suite->options.json) {
        Text json = {0};
        report_json(suite, &json);
        fputs(text_string(&json), out);
        text_free(&json);
    } else {
        report_text(suite, out);
    }
    if (fflush(out) != 0)
        give_up("cannot write the report: %s", strerror(errno));
}

static void write_page(Suite *suite, const char *path) {
    Text page = {0};
    measure_tags(suite);
    report_html(suite, &page);
    file_must_write(path, &page);
    text_free(&page);
}

static int exit_status(const Suite *suite) {
    const Options *options = &suite->options;
    for (size_t i = 0; i < options->choice_count; i++) {
        if (!suite->entrants[i].score.valid && !options->grader_lines && !options->autolab_line)
            return EXIT_ALLOCATOR_FAILED;
    }
    return EXIT_SUCCESS;
}

int main(int argc, char **argv) {
    if (argc == 3 && strcmp(argv[1], "--worker") == 0) /* how --peer runs us again */
        isolate_serve_libc(argv[2]);

    static Options options;
    options_parse(&options, argc, argv);
    FILE *out = options.json ? reserve_stdout() : stdout;
    setvbuf(stdout, NULL, _IOLBF, 0); /* keeps its lines in order with stderr's */
    kit_locate(argv[0]);
    process_handle_interrupts(false);

    static Suite suite;
    suite_load(&suite, &options);
    suite.linked = &mmkit_allocator;
    suite.chatter = stdout;
    suite_run(&suite); /* build, check, time, score, and diagnose what failed */
    if (options.shrink != NULL)
        shrink_failure(&suite, options.shrink);

    print_report(&suite, out);
    if (options.html != NULL)
        write_page(&suite, options.html);
    return exit_status(&suite);
}
