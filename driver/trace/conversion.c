#include "conversion.h"

#include <stdlib.h>

#define NO_ID UINT32_MAX

/* A hash table whose holdings are never removed. A key is a process and an address; the address 0
 * stands for the process itself. */
typedef struct {
    uint64_t process; /* never 0 in an holding that is in use */
    uint64_t address;
    uint32_t id;         /* of the block there now, or NO_ID */
    uint32_t last_entry; /* of a process; or the one that placed the block */
    uint32_t next;       /* chains a process's holdings, from its own; 1 + index */
} Holding;

typedef struct {
    const JournalEntry *entries;
    bool is_exact;
    Holding *holdings;
    size_t size;
    TraceBuilder builder;
    uint64_t most_ops;
    uint32_t next_id;
    uint32_t *resizing_id; /* by entry */
} Converter;

static Holding *holding_of(Converter *converter, const JournalEntry *entry, uint64_t address) {
    uint64_t process = (uint64_t)entry->pid << 32 | entry->image;
    size_t index = (size_t)(scramble(scramble(process) + address) % converter->size);
    Holding *holdings = converter->holdings;
    while (holdings[index].process != 0 &&
           (holdings[index].process != process || holdings[index].address != address))
        index = (index + 1) % converter->size;
    if (holdings[index].process == 0) {
        holdings[index] = (Holding){.process = process, .address = address, .id = NO_ID};
        if (address != 0) {
            Holding *owner = holding_of(converter, entry, 0);
            holdings[index].next = owner->next;
            owner->next = (uint32_t)index + 1;
        }
    }
    return &holdings[index];
}

static void emit(Converter *converter, char letter, uint32_t id, uint64_t size) {
    uint32_t count = converter->builder.trace->op_count;
    Text why = {0};
    if (id != NO_ID && count < converter->most_ops)
        trace_add(&converter->builder, letter, (OpOrigin){id, count + 1}, size, &why);
    text_free(&why);
}

static uint32_t take_id(Holding *holding) {
    uint32_t id = holding->id;
    holding->id = NO_ID;
    return id;
}

/* Blocks of no size are left out, and so is the free of a block that a child inherited. */
static void convert_entry(Converter *converter, uint32_t index) {
    const JournalEntry *entry = &converter->entries[index];
    if (entry->kind == ENTRY_FREE) {
        emit(converter, 'f', take_id(holding_of(converter, entry, entry->address)), 0);
        return;
    }
    if (entry->kind == ENTRY_RESIZING) {
        converter->resizing_id[index] = take_id(holding_of(converter, entry, entry->address));
        return;
    }
    bool resized = entry->kind == ENTRY_RESIZED && entry->partner < index;
    uint32_t id = resized ? converter->resizing_id[entry->partner] : NO_ID;
    if (entry->size == 0) {
        emit(converter, 'f', id, 0);
    } else if (entry->address == 0) { /* a realloc failed, and its block stays */
        if (resized)
            holding_of(converter, entry, converter->entries[entry->partner].address)->id = id;
    } else {
        Holding *holding = holding_of(converter, entry, entry->address);
        holding->id = converter->is_exact ? NO_ID : holding->id;
        /* Some libcs' calloc calls malloc, so that one block is logged twice. */
        if (!resized && holding->id != NO_ID &&
            converter->entries[holding->last_entry].size == entry->size)
            return;
        holding->last_entry = index;
        emit(converter, 'f', holding->id, 0); /* freed by some way that was not recorded */
        holding->id = id == NO_ID ? converter->next_id++ : id;
        emit(converter, id == NO_ID ? 'a' : 'r', holding->id, entry->size);
    }
}

void journal_convert(const JournalEntry *entries, uint32_t count, bool is_exact, uint64_t most_ops,
                     Trace *trace) {
    Converter converter = {entries, is_exact, .size = 2 * (size_t)count + 1024,
                           .most_ops = most_ops};
    converter.holdings = must_alloc(converter.size, sizeof *converter.holdings);
    converter.resizing_id = must_alloc(count, sizeof *converter.resizing_id);
    trace_begin(&converter.builder, trace, "recording", MAX_LIVE_BYTES);
    for (uint32_t i = 0; i < count; i++) {
        if (entries[i].kind != ENTRY_UNFINISHED)
            holding_of(&converter, &entries[i], 0)->last_entry = i;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (entries[i].kind == ENTRY_UNFINISHED)
            continue;
        convert_entry(&converter, i);
        /* A process that ends before the others takes its blocks with it. */
        const Holding *owner = holding_of(&converter, &entries[i], 0);
        uint32_t next = owner->last_entry == i && i + 1 < count ? owner->next : 0;
        for (; next != 0; next = converter.holdings[next - 1].next)
            emit(&converter, 'f', take_id(&converter.holdings[next - 1]), 0);
    }
    trace_end(&converter.builder);
    free(converter.holdings);
    free(converter.resizing_id);
}
