/* Small things that every part of the driver needs: giving up, memory, numbers, hashes, time. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __GNUC__
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#else
#define PRINTF_LIKE(format_at)
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum { EXIT_ALLOCATOR_FAILED = 1, EXIT_BAD_INPUT = 2 };

extern const char *program_name;
/* The input that is being worked on, to be named if memory runs out; or NULL. */
extern const char *file_in_hand;

/* Both print "PROGRAM: message" on stderr; give_up then exits with EXIT_BAD_INPUT. */
PRINTF_LIKE(1) void tell_user(const char *format, ...);
PRINTF_LIKE(1) _Noreturn void give_up(const char *format, ...);

/* These give up instead of returning NULL. New memory from must_alloc is zeroed. */
void *must_alloc(size_t count, size_t size);
void *must_resize(void *array, size_t count, size_t size);
void *must_duplicate(const void *array, size_t count, size_t size);
char *must_copy(const char *string);

/* Returns `array` with room for item number `count`. It must have grown only this way. */
void *room_for_one_more(void *array, size_t count, size_t size);

/* Each accepts only a whole string. A size may end in K, M, G or T, with or without B or iB. */
bool parse_count(const char *string, uint64_t *count);
bool parse_byte_size(const char *string, uint64_t *size);
bool parse_real(const char *string, double *real);
bool is_alignment(uint64_t value);

bool string_starts(const char *string, const char *prefix);
bool string_ends(const char *string, const char *suffix);
/* Is `word` among the space-separated `words`? One that ends in * stands for a prefix. */
bool string_listed(const char *word, const char *words);

static inline uint64_t smaller_of(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static inline uint64_t larger_of(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

static inline uint64_t rounded_up(uint64_t value, uint64_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

/* Spreads every input bit over the result (the SplitMix64 finalizer). */
static inline uint64_t scramble(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

/* Seeded, in integers only, so the same on every platform. */
static inline uint64_t random_below(uint64_t *state, uint64_t bound) {
    *state += 0x9e3779b97f4a7c15U;
    return bound != 0 ? scramble(*state) % bound : 0;
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count);
uint64_t hash_string(uint64_t hash, const char *string);

/* Blocks all signals or none, and returns the mask to go back to. */
sigset_t signals_block(bool all);

double seconds_now(void);

#endif
