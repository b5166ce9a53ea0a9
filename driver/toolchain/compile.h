/* Turns an allocator's source, in any kit's dialect, into one object file. */
#ifndef COMPILE_H
#define COMPILE_H

#include "dialect.h"
#include "driver/base/process.h"
#include "stage.h"

/* Changes code between the preprocessor and the compiler. It is called for each file in turn. */
typedef struct {
    void (*edit)(const Code *code, Edits *edits, void *context);
    void *context;
} Rewriter;

typedef struct {
    Sources sources;
    Words cc;               /* the compiler, with the flags that choose the target */
    Words flags;            /* for the allocator alone */
    Rewriter rewriter;      /* optional */
    const char *late_flags; /* for after the rewriter, where the code cannot test them; or NULL */
    bool scored_only;       /* as in dialect_add_adapter */
    bool confined;
} CompileJob;

typedef struct {
    const CompileJob *job;
    char *folder;
    char *object;
    Staging staging;
    Words units; /* the allocator, then each x.c that lies beside an x.h that it includes */
    const Dialect *dialect;
    bool may_hide_work; /* see hidden_work.h */
    bool was_stopped;   /* a command ran into the job's limits on time or output */
    uint64_t key;       /* changes with anything that could change the object */
    Text log;           /* what the compiler printed */
    Text neighbour_log; /* the same, for an x.c that was left out because it does not compile */
    Words notes;
} Compilation;

/* The cheap half: stages and preprocesses, which gives the key. */
bool compile_prepare(Compilation *compilation, const CompileJob *job);
/* Makes compilation->object. */
bool compile_object(Compilation *compilation);
/* Runs and frees a command under the job's limits; its output goes to the log. */
bool compile_run(Compilation *compilation, Words *command);
/* Removes the folder, and the object with it. */
void compile_finish(Compilation *compilation);

/* Changes when the compiler does. */
uint64_t compile_identity(const Words *cc);
bool compile_is_clang(const Words *cc);
/* What to do on this kind of machine when a 32-bit program cannot be built. */
const char *compile_32_bit_remedy(const Words *cc);

#endif
