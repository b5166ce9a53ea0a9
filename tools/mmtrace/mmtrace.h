/* mmtrace's commands. Each takes the arguments after its name and returns an exit status. */
#ifndef MMTRACE_H
#define MMTRACE_H

#include "driver/trace/trace.h"

int mmtrace_gen(int argc, char **argv);
int mmtrace_record(int argc, char **argv);
int mmtrace_info(int argc, char **argv);

/* Adds a request that the caller knows to be sound. */
void mmtrace_emit(TraceBuilder *builder, char letter, uint32_t id, uint64_t size);
/* To stdout if `path` is NULL. */
void mmtrace_write(const Trace *trace, const char *path);

#endif
