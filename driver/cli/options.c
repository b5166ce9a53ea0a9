#include "options.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver/base/files.h"
#include "driver/trace/trace.h"

static const char usage[] =
    "usage: mdriver [options] [TRACE...]\n"
    "Replays traces against an allocator, checks it, and scores its utilization and speed.\n"
    "\n"
    "Traces\n"
    "  -f FILE          run this trace; repeatable\n"
    "  -t DIR           take the traces from this folder\n"
    "  -c FILE          check this trace without timing it\n"
    "Allocators\n"
    "  --fit FILE.c     use this find_fit in mm.c; repeat it to compare\n"
    "  --place FILE.c   use this place in mm.c; repeat it to compare\n"
    "  --mm FILE.c      run this allocator instead of mm.c; repeat it to compare\n"
    "  -l               show libc's malloc too\n"
    "  --peer LIB.so    time a system allocator too, or `empty` for the loop alone; repeatable\n"
    "  --cc CC, --cflags FLAGS, --m32   how to build the allocator\n"
    "Rules\n"
    "  --rules NAME     default, classic, cmu2013, cmu2016, or a file\n"
    "  --align N        payload alignment\n"
    "  --max-heap SIZE  the heap's limit, such as 20M\n"
    "  --cost steps     score speed by counted steps, which repeat exactly; or time, the default\n"
    "  --seed N         score on fresh variants of the traces, and show the gap\n"
    "  --rounds N       time each allocator N times on each trace\n"
    "  -s SECS          limit the whole run\n"
    "Debugging\n"
    "  -d N             0 no payload checks, 1 the usual, 2 all blocks and mm_checkheap after\n"
    "                   every request; -D is -d 2\n"
    "  --shrink FILE    write the smallest trace found that fails the same way\n"
    "  --html FILE      write a page with pictures of the heap\n"
    "  --no-fork        stay in one process; automatic under gdb and valgrind\n"
    "Output\n"
    "  -v [N]           0 the score alone, 1 the table too (the default), 2 more; -V is -v 2\n"
    "  --json           the result as JSON, and nothing else on stdout\n"
    "  -g, -A           lines for the classic grading script, or for Autolab\n"
    "  -a               do not print the team\n"
    "  -h, --help       this text\n"
    "\n"
    "Exit status: 0 every trace valid, 1 the allocator failed or did not compile, 2 bad usage\n"
    "or a bad input file. With -g or -A it is 0 whenever a grade was printed.\n";

Options options_default(void) {
    return (Options){.verbosity = 1, .check_level = 1};
}

bool options_take_shared(Options *options, Arguments *args) {
    const char *value = NULL;
    if (arguments_value(args, "-f", &value)) {
        words_add(&options->trace_files, value);
    } else if (arguments_value(args, "-t", &value)) {
        options->trace_folder = value;
    } else if (arguments_value(args, "--rules", &value)) {
        options->rules = value;
    } else if (arguments_value(args, "--align", &value)) {
        options->align = option_alignment("--align", value);
    } else if (arguments_value(args, "--max-heap", &value)) {
        if (!parse_byte_size(value, &options->max_heap) || options->max_heap == 0 ||
            options->max_heap > MAX_LIVE_BYTES)
            give_up("--max-heap takes a size such as 65536, 20M or 1G, not '%s'", value);
    } else if (arguments_value(args, "--cc", &value)) {
        if (value[strspn(value, " \t\r\n")] == '\0')
            give_up("--cc takes a compiler's name, such as clang");
        options->cc = value;
    } else if (arguments_value(args, "--cflags", &value)) {
        text_printf(&options->cflags, "%s%s", options->cflags.length ? " " : "", value);
    } else if (arguments_value(args, "-s", &value)) {
        if (!parse_real(value, &options->seconds) || options->seconds < 0)
            give_up("-s takes a number of seconds, not '%s'", value);
    } else if (arguments_value(args, "--cost", &value)) {
        if (!string_listed(value, "time steps"))
            give_up("--cost takes time or steps, not '%s'", value);
        options->has_cost = true;
        options->cost = strcmp(value, "steps") == 0 ? COST_STEPS : COST_TIME;
    } else if (arguments_value(args, "--seed", &value)) {
        options->has_seed = true;
        options->seed = option_count("--seed", value, 0, UINT64_MAX);
    } else if (arguments_flag(args, "--m32")) {
        options->m32 = true;
    } else {
        return false;
    }
    return true;
}

void options_add_flag(Text *out, const char *option, const char *value) {
    if (value == NULL)
        return;
    text_printf(out, " %s ", option);
    text_add_shell_word(out, value);
}

void options_add_build_flags(const Options *options, Text *out) {
    options_add_flag(out, "--cc", options->cc);
    options_add_flag(out, "--cflags", options->cflags.bytes);
    if (options->m32)
        text_add(out, " --m32");
}

void options_add_choice(Options *options, Choice choice) {
    options->choices = room_for_one_more(options->choices, options->choice_count, sizeof choice);
    options->choices[options->choice_count++] = choice;
}

static bool take_option(Options *options, Arguments *args) {
    const char *value = NULL;
    if (string_listed(*args->next,
                      "-fit -place -mm -cc -cflags -cost -seed -shrink -html -align -json -rules"))
        give_up("%s needs two dashes: -%s", *args->next, *args->next);
    if (arguments_value(args, "-c", &value)) {
        words_add(&options->trace_files, value);
        options->check_only = true;
    } else if (arguments_value(args, "-d", &value)) {
        options->check_level = (unsigned)option_count("-d", value, 0, 2);
    } else if (arguments_value(args, "--mm", &value)) {
        options_add_choice(options, (Choice){.mm = value});
    } else if (arguments_value(args, "--fit", &value)) {
        options_add_choice(options, (Choice){.fit = value});
    } else if (arguments_value(args, "--place", &value)) {
        options_add_choice(options, (Choice){.place = value});
    } else if (arguments_value(args, "--peer", &value)) {
        words_add(&options->peers, value);
    } else if (arguments_value(args, "--rounds", &value)) {
        options->rounds = (unsigned)option_count("--rounds", value, 1, 1000);
    } else if (arguments_value(args, "--html", &options->html)) {
        file_must_be_writable(options->html);
    } else if (arguments_value(args, "--shrink", &options->shrink)) {
        file_must_be_writable(options->shrink);
    } else if (arguments_flag(args, "--json")) {
        options->json = true;
    } else if (arguments_flag(args, "--no-fork")) {
        options->no_fork = true;
    } else {
        return options_take_shared(options, args);
    }
    return true;
}

static bool is_lone_digit(const char *word) {
    return isdigit((unsigned char)word[0]) && word[1] == '\0';
}

/* Applies the first letter of a word such as -Vlg, and leaves the rest (-lg) to come. */
static void take_letter(Options *options, Arguments *args) {
    char *word = *args->next;
    char letter = word[1];
    if (letter == 'h' || strcmp(word, "--help") == 0) {
        fputs(usage, stdout);
        exit(EXIT_SUCCESS);
    }
    if (strchr("vVlgaAD", letter) == NULL)
        give_up("unknown option %s; see mdriver -h", word);
    options->verbosity = letter == 'V' ? 2 : options->verbosity;
    options->check_level = letter == 'D' ? 2 : options->check_level;
    options->shows_libc = options->shows_libc || letter == 'l';
    options->grader_lines = options->grader_lines || letter == 'g';
    options->hides_team = options->hides_team || letter == 'a';
    options->autolab_line = options->autolab_line || letter == 'A';

    const char *following = args->next + 1 != args->end ? args->next[1] : "";
    const char *level = word[2] != '\0' ? word + 2 : following;
    if (letter == 'v' && is_lone_digit(level)) {
        options->verbosity = (unsigned)(level[0] - '0');
        args->next += word[2] != '\0' ? 1 : 2;
    } else if (word[2] == '\0') {
        args->next++;
    } else {
        memmove(word + 1, word + 2, strlen(word + 1));
    }
}

/* Pairs every --fit with every --place. */
static void combine_policies(Options *options) {
    Choice *given = options->choices;
    size_t count = options->choice_count;
    bool has_fit = false;
    for (size_t i = 0; i < count; i++)
        has_fit = has_fit || given[i].fit != NULL;
    options->choices = NULL;
    options->choice_count = 0;

    for (size_t i = 0; i < count; i++) {
        size_t before = options->choice_count;
        for (size_t j = 0; given[i].fit != NULL && j < count; j++) {
            if (given[j].place != NULL)
                options_add_choice(options, (Choice){.fit = given[i].fit, .place = given[j].place});
        }
        if (options->choice_count == before && (given[i].place == NULL || !has_fit))
            options_add_choice(options, given[i]);
    }
    if (count == 0)
        options_add_choice(options, (Choice){0});
    free(given);
}

void options_parse(Options *options, int argc, char **argv) {
    *options = options_default();
    for (Arguments args = {argv + 1, argv + argc}; args.next != args.end;) {
        const char *word = *args.next;
        if (word[0] != '-' || word[1] == '\0') {
            words_add(&options->trace_files, *args.next++);
        } else if (arguments_flag(&args, "--")) {
            while (args.next != args.end)
                words_add(&options->trace_files, *args.next++);
        } else if (!take_option(options, &args)) {
            take_letter(options, &args);
        }
    }
    combine_policies(options);
    if (options->no_fork && options->choice_count > 1)
        give_up("--no-fork runs one allocator at a time");
    if (options->shrink != NULL && options->choice_count > 1)
        give_up("--shrink works on one allocator at a time");
    if (options->cost == COST_STEPS && (options->peers.count > 0 || options->no_fork))
        give_up("--cost steps goes with neither --peer nor --no-fork");
    if (options->json) /* nothing else may reach stdout */
        options->grader_lines = options->autolab_line = false;
    if ((options->grader_lines || options->autolab_line) && options->choice_count > 1)
        give_up("-g and -A print one allocator's grade, so they do not go with a comparison");
}
