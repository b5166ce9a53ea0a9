/* One request of a trace, as the replay loops read it. */
#ifndef OP_H
#define OP_H

#include <stdint.h>

typedef enum { OP_MALLOC, OP_FREE, OP_REALLOC, OP_REALLOC_NULL } OpKind;

/* A slot holds one live block's pointer. Slots are reused, so there are only as many as blocks
 * are ever live at once, whatever ids the file uses. Slot 0 always holds NULL. */
typedef struct {
    uint64_t size;
    uint32_t slot;
    uint32_t kind; /* an OpKind */
} Op;

#endif
