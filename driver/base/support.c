#include "support.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

const char *program_name = "mdriver";
const char *file_in_hand;

static void tell(const char *format, va_list arguments) {
    fflush(NULL);
    fprintf(stderr, "%s: ", program_name);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
}

void tell_user(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    tell(format, arguments);
    va_end(arguments);
}

void give_up(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    tell(format, arguments);
    va_end(arguments);
    exit(EXIT_BAD_INPUT);
}

static _Noreturn void run_out_of_memory(void) {
    give_up("%s%sout of memory", file_in_hand ? file_in_hand : "", file_in_hand ? ": " : "");
}

void *must_alloc(size_t count, size_t size) {
    void *memory = calloc(count ? count : 1, size);
    if (memory == NULL)
        run_out_of_memory();
    return memory;
}

void *must_resize(void *array, size_t count, size_t size) {
    void *memory = count <= SIZE_MAX / size ? realloc(array, (count ? count : 1) * size) : NULL;
    if (memory == NULL)
        run_out_of_memory();
    return memory;
}

void *must_duplicate(const void *array, size_t count, size_t size) {
    return memcpy(must_alloc(count, size), array, count * size);
}

char *must_copy(const char *string) {
    return must_duplicate(string, strlen(string) + 1, 1);
}

void *room_for_one_more(void *array, size_t count, size_t size) {
    bool full = (count & (count - 1)) == 0;
    return full ? must_resize(array, 2 * count, size) : array;
}

static const char *read_digits(const char *string, uint64_t *value) {
    if (!isdigit((unsigned char)*string))
        return NULL;
    for (*value = 0; *string >= '0' && *string <= '9'; string++) {
        uint64_t digit = (uint64_t)(*string - '0');
        if (*value > (UINT64_MAX - digit) / 10)
            return NULL;
        *value = *value * 10 + digit;
    }
    return string;
}

bool parse_count(const char *string, uint64_t *count) {
    const char *rest = read_digits(string, count);
    return rest != NULL && *rest == '\0';
}

bool parse_byte_size(const char *string, uint64_t *size) {
    static const char units[] = "KMGT";
    const char *rest = read_digits(string, size);
    if (rest == NULL || *rest == '\0')
        return rest != NULL;
    rest += *rest == ' ';
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit == NULL || (rest[1] && strcasecmp(rest + 1, "B") && strcasecmp(rest + 1, "iB")))
        return false;
    int shift = 10 * (int)(unit - units + 1);
    if (*size > UINT64_MAX >> shift)
        return false;
    *size <<= shift;
    return true;
}

bool parse_real(const char *string, double *real) {
    char *rest = NULL;
    *real = strtod(string, &rest);
    return rest != string && *rest == '\0' && isfinite(*real);
}

bool is_alignment(uint64_t value) {
    return value >= 4 && value <= 4096 && (value & (value - 1)) == 0;
}

bool string_starts(const char *string, const char *prefix) {
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

bool string_ends(const char *string, const char *suffix) {
    size_t length = strlen(string);
    return length >= strlen(suffix) && strcmp(string + length - strlen(suffix), suffix) == 0;
}

bool string_listed(const char *word, const char *words) {
    while (*(words += strspn(words, " "))) {
        size_t length = strcspn(words, " ");
        bool is_prefix = words[length - 1] == '*';
        if (strncmp(word, words, length - is_prefix) == 0 && (is_prefix || word[length] == '\0'))
            return true;
        words += length;
    }
    return false;
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count) {
    hash = scramble(hash + count + 1);
    for (size_t done = 0; done < count; done += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + done, (size_t)smaller_of(count - done, sizeof word));
        hash = scramble(hash ^ word) + done;
    }
    return hash;
}

uint64_t hash_string(uint64_t hash, const char *string) {
    return hash_bytes(hash, string, string ? strlen(string) : 0);
}

sigset_t signals_block(bool all) {
    sigset_t blocked;
    sigset_t before;
    sigfillset(&blocked);
    sigprocmask(SIG_BLOCK, all ? &blocked : NULL, &before);
    return before;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
