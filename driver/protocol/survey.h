/* What a worker found in a valid allocator's heap, by walking over its blocks. */
#ifndef SURVEY_H
#define SURVEY_H

#include <stdint.h>

/* The ways in which headers hold a size. It is (word >> coding[0] << coding[1]) + extra, and the
 * word lies a multiple of 4 bytes before the payload. They cover flag bits beside the size, a
 * bit-field, a count of words, and a count of larger units. */
static const uint32_t size_codings[][2] = {{3, 3}, {4, 4}, {1, 0}, {1, 2}, {0, 4}, {0, 3}};
static const uint32_t size_extras[] = {0, 8, 16, 24, 32, 4, 12};
enum { HEADER_DISTANCES = 8, SAMPLED_GROWTHS = 320 };

/* The heap at one moment, in bytes. All of it is 0 if the blocks did not add up. */
typedef struct {
    uint64_t is_known;
    uint64_t live_blocks;
    uint64_t in_live_blocks;
    uint64_t in_own_records; /* They come before the first block, and after the last. */
    uint64_t in_tail;        /* This much follows the last live block. */
    uint64_t free_blocks;
    uint64_t in_free_blocks;
    uint64_t in_held_blocks; /* They are not live, yet their headers have the live blocks' flags. */
    uint64_t largest_free;
    uint64_t in_fitting_blocks; /* They are free, and large enough for the next request. */
    uint64_t in_fitting_runs;   /* The same, for free blocks side by side that are large enough
                                   together. */
    uint64_t longest_run;
    uint64_t longest_run_blocks;
} Census;

/* A request that made the heap grow. */
typedef struct {
    uint64_t op;
    uint64_t heap_size; /* after it */
    uint64_t had_room;  /* It is a realloc that moved, though no live block was in its way. */
    Census before;
} Growth;

typedef struct {
    Census at_peak;
    uint64_t growth_count;
    Growth growths[SAMPLED_GROWTHS]; /* a sample, which includes the last */
} Survey;

#endif
