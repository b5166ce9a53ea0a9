#include "tags.h"

#include <string.h>

#include "memlib.h"

static uint32_t word_at(size_t offset) {
    uint32_t word = 0;
    if (offset < mem_heapsize() && mem_heapsize() - offset >= sizeof word)
        memcpy(&word, (const char *)mem_heap_lo() + offset, sizeof word);
    return word;
}

TagRecord mmkit_tags_at(size_t bp) {
    uint32_t header = word_at(bp - 4);
    uint32_t size = mmkit_tag_size(header);
    bool fits = size != 0 && bp <= mem_heapsize() && size <= mem_heapsize() - bp;
    return (TagRecord){
        .bp = (uint32_t)bp, .header = header, .footer = fits ? word_at(bp + size - 8) : 0};
}

static bool is_whole(TagRecord block) {
    return block.header == block.footer && mmkit_tag_size(block.header) != 0 && !(block.header & 6);
}

static TagRecord next_block(TagRecord block) {
    return mmkit_tags_at(block.bp + (size_t)mmkit_tag_size(block.header));
}

size_t mmkit_tags_first_bad(void) {
    TagRecord block = mmkit_tags_at(TAGS_PROLOGUE);
    while (is_whole(block))
        block = next_block(block);
    bool at_epilogue = block.bp > TAGS_PROLOGUE && block.bp == mem_heapsize() && block.header == 1;
    return at_epilogue ? 0 : block.bp;
}

TagRecord mmkit_tags_from(size_t offset) {
    TagRecord block = mmkit_tags_at(TAGS_PROLOGUE);
    while (is_whole(block) && block.bp < offset)
        block = next_block(block);
    return block;
}

TagRecord mmkit_tags_first_fit(size_t size) {
    TagRecord block = mmkit_tags_at(TAGS_PROLOGUE);
    while (is_whole(block) && (block.header & 1 || block.header < size))
        block = next_block(block);
    return block;
}

void mmkit_tags_record(Worker *worker) {
    static TagRecord before[MOST_TAG_RECORDS]; /* the blocks as last recorded, by address */
    static TagRecord now[MOST_TAG_RECORDS];
    static size_t before_count;
    Exchange *exchange = worker->exchange;
    int64_t op = exchange->progress.op;
    if (worker->tag_records != NULL && op == OP_INIT && mmkit_tags_first_bad() != 0)
        worker->tag_records = NULL;
    if (worker->tag_records == NULL || op < worker->job.tags_from || op > worker->job.tags_to)
        return;

    size_t count = 0;
    size_t old = 0;
    uint64_t recorded = exchange->tag_count;
    for (TagRecord block = mmkit_tags_at(TAGS_PROLOGUE);; block = next_block(block)) {
        if (count == MOST_TAG_RECORDS || recorded >= MOST_TAG_RECORDS) {
            worker->tag_records = NULL; /* what was recorded up to the last op stands */
            return;
        }
        while (old < before_count && before[old].bp < block.bp)
            old++;
        now[count++] = block;
        if (old == before_count || memcmp(&before[old], &block, sizeof block) != 0) {
            worker->tag_records[recorded] = block;
            worker->tag_records[recorded++].op = (int32_t)op;
        }
        if (!is_whole(block))
            break;
    }
    memcpy(before, now, count * sizeof *now);
    before_count = count;
    exchange->tag_count = recorded;
    exchange->last_tagged_op = op;
}
