/* One run of mdriver: traces, the allocators entered for them, and what came of it. It is plain
 * data that the steps below fill in and the reports only format. */
#ifndef SUITE_H
#define SUITE_H

#include "driver/cli/options.h"
#include "driver/rules/rules.h"
#include "driver/toolchain/build.h"
#include "driver/tune/waste.h"
#include "isolate.h"

typedef struct {
    const char *kind;
    uint32_t line;       /* in the trace file; 0 if no request is at fault */
    Text message;        /* one line */
    Text detail;         /* more lines */
    char *source;        /* "mm.c:142", or NULL */
    uint32_t cause_op;   /* of the first wrong step */
    uint32_t cause_line; /* 0 if that is not known, or is in mm_init */
    char *group;         /* the same for failures that need telling only once */
} Failure;

/* A figure that was not measured is NAN. */
typedef struct {
    bool valid;
    Fault fault;
    Failure failure;
    uint64_t heap_size;
    double util;
    double seconds; /* for one replay; under --cost steps, what its steps stand for */
    uint64_t steps;
    Placement *placements;
    uint32_t placement_count;
    Waste waste;     /* all 0 unless there are placements for the whole trace */
    TagRecord *tags; /* for the page, where the layout is the textbook's */
    size_t tag_count;
    int64_t last_tagged_op;
} TraceResult;

typedef struct {
    size_t valid_traces;
    bool valid; /* on every trace */
    double util;
    double kops;
    double libc_ratio; /* of the throughputs, by the rules' mean */
    double total_ops;
    double total_seconds;
    double util_points;
    double speed_points;
    double index;
} Score;

typedef enum { ROLE_ALLOCATOR, ROLE_PEER, ROLE_LIBC } Role;

typedef struct {
    char *name;
    Role role;
    bool shown;
    Choice choice;
    Recipe recipe;
    Built built;
    Program program;
    Patience patience;
    TraceResult *traces;
    Score score;
    Score published; /* under --seed: on the traces as they are in their files */
    Words violations;
    double penalty; /* the share of the score that they cost */
    Words notes;
    Words advice;
    Text team[TEAM_FIELDS];
} Entrant;

typedef struct {
    Trace trace;
    TraceRule rule;
    const char *name;
    Weight weight;
} SuiteTrace;

typedef struct {
    Options options;
    Rules rules;
    SuiteTrace *traces;
    size_t trace_count;
    Entrant *entrants;
    size_t entrant_count;
    const Entrant *libc;                  /* NULL unless it is timed */
    const struct mmkit_allocator *linked; /* the allocator in this program, or NULL */
    FILE *chatter; /* for what allocators print; NULL keeps only its last lines */
    bool in_process;
    bool counts_steps;
    double deadline;
} Suite;

/* suite.c: reads the rules and the traces. Gives up if any is bad. */
void suite_load(Suite *suite, const Options *options);
/* Takes every step below but the last two. */
void suite_run(Suite *suite);
Recipe suite_recipe(const Suite *suite, Choice choice);
double suite_kops(const Suite *suite, const Entrant *entrant, size_t trace);
/* How a worker for this entrant is set up. */
Setup suite_setup(const Suite *suite, const Entrant *entrant);

/* entrants.c: builds the allocators chosen, and adds libc and the peers. */
void entrants_enter(Suite *suite);
/* Adds the command that runs this entrant again, without any trace. */
void entrants_add_command(const Suite *suite, const Entrant *entrant, Text *out);

/* measure.c: checks and times every entrant on every trace. */
void measure_all(Suite *suite);

/* diagnose.c: replays failed traces under watch, and adds the first wrong step to each failure. */
void diagnose_all(Suite *suite);

/* advice.c: tries the edge cases on allocators that passed, and 32 bits on those that failed. */
void advice_gather(Suite *suite);

/* score.c */
void score_all(Suite *suite);
bool score_counts_util(const Suite *suite, size_t trace);
bool score_counts_speed(const Suite *suite, size_t trace);

/* measure.c: replays once more to record the tags that the page shows. */
void measure_tags(Suite *suite);

/* shrink.c: writes the smallest trace that it finds to fail as the first allocator did. */
void shrink_failure(Suite *suite, const char *path);

#endif
