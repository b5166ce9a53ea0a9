/* The file that every recorded process maps, and appends its calls to. */
#ifndef LOG_H
#define LOG_H

#include <stdatomic.h>
#include <stdint.h>

#define LOG_VARIABLE "MMTRACE_LOG"

/* An address is logged as given up before the real call, and as taken after it, so the order of
 * the log is sound whatever threads do. A realloc therefore takes two events. */
typedef enum {
    EVENT_UNFINISHED,
    EVENT_MALLOC,
    EVENT_FREE,
    EVENT_RESIZING,
    EVENT_RESIZED
} EventKind;

typedef struct {
    uint64_t address;
    uint64_t size;
    uint32_t pid;
    uint32_t image;   /* tells apart the programs that one pid executes */
    uint32_t partner; /* of an EVENT_RESIZED: the index of its EVENT_RESIZING */
    uint32_t kind;
} Event;

typedef struct {
    _Atomic uint32_t count; /* may pass the capacity by a little */
    _Atomic uint32_t images;
    uint64_t capacity;
    Event events[];
} Log;

#endif
