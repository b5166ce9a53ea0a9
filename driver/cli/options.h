/* mdriver's command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include "driver/base/arguments.h"
#include "driver/rules/rules.h"

/* One allocator to run: the file `mm`, or mm.c with either function replaced. */
typedef struct {
    const char *mm;
    const char *fit;
    const char *place;
} Choice;

typedef struct {
    Words trace_files;
    const char *trace_folder;
    Choice *choices;
    size_t choice_count;
    Words peers;
    const char *cc;
    Text cflags;
    bool m32;

    const char *rules;
    uint64_t align; /* 0 leaves these to the rules */
    uint64_t max_heap;

    bool has_cost;
    Cost cost;
    bool has_seed;
    uint64_t seed;

    unsigned verbosity;
    unsigned check_level;
    unsigned rounds; /* of timing; 0 for the usual number */
    double seconds;  /* for the whole run; 0 for no limit */
    bool check_only;
    bool no_fork;
    bool confined;
    bool shows_libc;
    bool hides_team;
    bool grader_lines;
    bool autolab_line;
    bool json;
    const char *html; /* files to write, or NULL */
    const char *shrink;
} Options;

Options options_default(void);
/* Applies the next option, if it is one of those that mmgrade takes too. */
bool options_take_shared(Options *options, Arguments *args);
void options_parse(Options *options, int argc, char **argv);
/* Adds " --cc X --m32" and so on, quoted for a shell. */
void options_add_build_flags(const Options *options, Text *out);
void options_add_flag(Text *out, const char *option, const char *value);
void options_add_choice(Options *options, Choice choice);

#endif
