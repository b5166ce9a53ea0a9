/* Turns an allocator's source, in any kit's dialect, into one object file. */
#ifndef COMPILE_H
#define COMPILE_H

#include "driver/base/process.h"
#include "stage.h"

typedef struct {
    Sources sources;
    Words cc;    /* the compiler, with the flags that choose the target */
    Words flags; /* for the allocator alone */
    bool confined;
} Compilation;

typedef struct {
    const Compilation *job;
    char *folder;
    char *object;
    Staging staging;
    Text preprocessed;
    uint64_t key; /* changes with anything that could change the object */
    Text log;     /* what the compiler printed */
} Compiler;

/* The cheap half: stages and preprocesses, which gives the key. */
bool compile_prepare(Compiler *compiler, const Compilation *job);
/* Makes compiler->object. */
bool compile_object(Compiler *compiler);
/* Runs and frees a command under the job's limits; its output goes to the log. */
bool compile_run(Compiler *compiler, Words *command);
/* Removes the folder, and the object with it. */
void compile_finish(Compiler *compiler);

/* Changes when the compiler does. */
uint64_t compile_identity(const Words *cc);
/* nm's listing of an object or program, in System V format; "" without nm. */
char *compile_symbols(const char *path);

#endif
