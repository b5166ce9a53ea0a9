/* Takes the place of libc's memcpy and its kin, in the program or library that it is linked into.
 * So copies.c sees every call, even one that the compiler added, with no help from the linker. */
#include "memory_calls.h"

REPLACEMENT(void *, memcpy, (void *to, const void *from, size_t count)) {
    return mmkit_memcpy(to, from, count);
}

REPLACEMENT(void *, memmove, (void *to, const void *from, size_t count)) {
    return mmkit_memmove(to, from, count);
}

REPLACEMENT(void *, memset, (void *to, int byte, size_t count)) {
    return mmkit_memset(to, byte, count);
}

/* For Apple's systems, the compiler turns a memset of zeros into one of these two. */
REPLACEMENT(void, bzero, (void *to, size_t count)) {
    mmkit_memset(to, 0, count);
}

REPLACEMENT(void, __bzero, (void *to, size_t count)) {
    mmkit_memset(to, 0, count);
}

REPLACEMENT(void, bcopy, (const void *from, void *to, size_t count)) {
    mmkit_memmove(to, from, count);
}
