#define MEMLIB_DRIVER
#include "shadow.h"

#include <string.h>

#include "driver/base/support.h"
#include "memlib.h"

enum { DEEPEST = 256, STACKS = 1 << 12, WORD = 4 };
#define SLACK ((uint64_t)1 << 18) /* more than memlib makes writable past the limit */

typedef struct {
    uint32_t number;
    int32_t op;
    uint16_t stack;
    uint16_t replay;
} Writer;

static unsigned char *owners; /* an Owner for each byte */
static Writer *writers;       /* one for each word */
static uint32_t store_count;
static Place stacks[STACKS][STACK_DEPTH]; /* a hash table; the last entry stays empty */

static struct {
    const void *function;
    const void *call_site;
} frames[DEEPEST];
static size_t depth; /* frames wrap round, so deep recursion keeps its innermost ones */

bool mmkit_shadow_open(const Worker *worker) {
    if (owners == NULL) {
        owners = mmkit_table(worker->job.max_heap + SLACK, 1);
        writers = mmkit_table((worker->job.max_heap + SLACK) / WORD, sizeof *writers);
    }
    return owners != NULL && writers != NULL;
}

void mmkit_shadow_forget_owners(void) {
    mmkit_fill(owners, OWNER_NOBODY, mmkit_heap_use().writable);
}

Place mmkit_place_of(const void *address) {
    return address ? (intptr_t)((uintptr_t)address - (uintptr_t)&mmkit_allocator) : 0;
}

void mmkit_shadow_push(const void *function, const void *call_site) {
    frames[depth % DEEPEST].function = function;
    frames[depth++ % DEEPEST].call_site = call_site;
}

void mmkit_shadow_pop(void) {
    depth -= depth > 0;
}

void mmkit_shadow_clear_stack(void) {
    depth = 0;
}

size_t mmkit_shadow_depth(void) {
    return depth;
}

const void *mmkit_shadow_function(void) {
    return depth > 0 ? frames[(depth - 1) % DEEPEST].function : NULL;
}

void mmkit_describe(Access *access, const Worker *worker, AccessKind kind, uintptr_t address,
                    size_t size, const void *pc) {
    access->kind = kind;
    access->address = address;
    access->size = size;
    access->value = 0;
    access->op = worker->exchange->progress.op;
    access->replay = worker->exchange->progress.replay;
    access->stack[0] = mmkit_place_of(pc);
    for (size_t i = 1; i < STACK_DEPTH; i++)
        access->stack[i] = i < depth ? mmkit_place_of(frames[(depth - i) % DEEPEST].call_site) : 0;
}

Access mmkit_access(const Worker *worker, AccessKind kind, uintptr_t address, size_t size,
                    const void *pc) {
    Access access;
    mmkit_describe(&access, worker, kind, address, size, pc);
    return access;
}

bool mmkit_is_shadowed(const Worker *worker, uintptr_t address, size_t size) {
    size_t offset = address - (uintptr_t)worker->heap;
    if (offset < mem_heapsize() && size <= mem_heapsize() - offset)
        return true;
    size_t writable = mmkit_heap_use().writable;
    return offset < writable && size <= writable - offset;
}

unsigned char *mmkit_owners(const Worker *worker, uintptr_t address) {
    return owners + (address - (uintptr_t)worker->heap);
}

static Writer *writer_of(const Worker *worker, uintptr_t address) {
    return &writers[(address - (uintptr_t)worker->heap) / WORD];
}

static uint16_t intern(const Place stack[STACK_DEPTH]) {
    uint64_t hash = 0;
    for (size_t i = 0; i < STACK_DEPTH; i++)
        hash = hash * 31 + (uint64_t)stack[i];
    for (uint64_t tries = 0; tries < 64; tries++) {
        size_t index = (size_t)((scramble(hash) + tries) % (STACKS - 1));
        if (stacks[index][0] == 0)
            memcpy(stacks[index], stack, sizeof stacks[index]);
        if (memcmp(stacks[index], stack, sizeof stacks[index]) == 0)
            return (uint16_t)index;
    }
    return STACKS - 1;
}

void mmkit_shadow_store(const Worker *worker, const Access *store) {
    uintptr_t address = (uintptr_t)store->address;
    Writer writer = {++store_count, (int32_t)store->op, intern(store->stack),
                     (uint16_t)store->replay};
    Writer *last = writer_of(worker, address + (size_t)store->size - 1);
    for (Writer *word = writer_of(worker, address); word <= last; word++)
        *word = writer;
    mmkit_fill(mmkit_owners(worker, address), OWNER_ALLOCATOR, (size_t)store->size);
}

uint32_t mmkit_store_number(const Worker *worker, uintptr_t address) {
    return writer_of(worker, address)->number;
}

Clue mmkit_clue(const Worker *worker, Access access) {
    Clue clue = {.access = access};
    uintptr_t address = (uintptr_t)access.address;
    if (!mmkit_is_shadowed(worker, address, 1))
        return clue;
    const Writer *writer = writer_of(worker, address);
    clue.owner = *mmkit_owners(worker, address);
    if (writer->number != 0) {
        clue.writer = (Access){ACCESS_STORE, address, .value = writer->number, .op = writer->op,
                               .replay = writer->replay};
        memcpy(clue.writer.stack, stacks[writer->stack], sizeof clue.writer.stack);
    }
    const Block *block = clue.owner == OWNER_LIVE ? mmkit_block_touching(worker, address, 1) : NULL;
    if (block != NULL)
        clue.block = mmkit_block_info(block);
    return clue;
}
