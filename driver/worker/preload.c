/* The malloc family, for `mdriver --run` to load into a real program. It adds what the lab leaves
 * out: a lock, larger alignments, blocks of size 0, and a record of each block's size. */
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "driver/protocol/allocator.h"
#include "requests.h"

#define EXPORTED __attribute__((visibility("default")))
#define GRAIN 16
#define LARGEST_BLOCK 0x7f000000U /* The classic mem_sbrk takes an int. */

EXPORTED void *memalign(size_t alignment, size_t size);
EXPORTED void *pvalloc(size_t size);
EXPORTED size_t malloc_usable_size(void *block);

/* ---- The shadow, which has a byte for each grain of the heap ---- */

/* A live block's first byte has these bits, and the low 5 bits of its size. A larger block has more
 * grains, whose bytes hold 6 more bits each. A shifted block has the shift in the word before it.
 */
enum { LIVE = 0x80, SHIFTED = 0x40, FIRST_HAS_MORE = 0x20, HAS_MORE = 0x40 };

static unsigned char *shadow;
static size_t heap_limit;
static size_t payload;

typedef struct {
    char *start; /* as the allocator knows it */
    size_t size; /* as the program does */
} Held;

static unsigned char *shadow_of(const char *block) {
    return &shadow[(size_t)(block - mmkit_heap) / GRAIN];
}

static void *hand_out(char *start, size_t shift, size_t size) {
    char *block = start + shift;
    unsigned char *byte = shadow_of(block);
    if (*byte & LIVE)
        mmkit_complain(COMPLAINT_BAD_BLOCK);
    if (shift != 0)
        memcpy(block - sizeof shift, &shift, sizeof shift);
    *byte = (unsigned char)(LIVE | (shift ? SHIFTED : 0) | (size >= 32 ? FIRST_HAS_MORE : 0) |
                            (size & 31));
    for (size_t rest = size >> 5; rest != 0; rest >>= 6)
        *++byte = (unsigned char)((rest >= 64 ? HAS_MORE : 0) | (rest & 63));
    payload += size;
    if (payload > mmkit_journal->peak_payload)
        mmkit_journal->peak_payload = payload;
    return block;
}

static Held look_up(char *block) {
    if ((uintptr_t)block - (uintptr_t)mmkit_heap >= heap_limit)
        mmkit_complain(COMPLAINT_FOREIGN);
    const unsigned char *byte = shadow_of(block);
    if ((uintptr_t)block % GRAIN != 0 || !(*byte & LIVE))
        mmkit_complain(COMPLAINT_NOT_LIVE);
    size_t shift = 0;
    if (*byte & SHIFTED)
        memcpy(&shift, block - sizeof shift, sizeof shift);
    if (shift > (size_t)(block - mmkit_heap))
        mmkit_complain(COMPLAINT_BAD_BLOCK);
    Held held = {block - shift, *byte & 31U};
    for (unsigned bits = 5, has_more = *byte & FIRST_HAS_MORE; has_more && bits < 32; bits += 6) {
        has_more = *++byte & HAS_MORE;
        held.size |= (size_t)(*byte & 63) << bits;
    }
    return held;
}

static Held take_back(char *block) {
    Held held = look_up(block);
    *shadow_of(block) = 0;
    payload -= held.size;
    return held;
}

/* ---- Calls from within a call ---- */

/* An allocator that prints makes libc allocate while the lock is held. Those blocks come from here,
 * each with its size before it, and are never given back. */
static _Alignas(GRAIN) char spare[1 << 18];
static size_t spare_used;

static bool is_spare(const void *block) {
    return (uintptr_t)block - (uintptr_t)spare < sizeof spare;
}

static void *spare_block(size_t size) {
    if (size > sizeof spare || size + 2 * GRAIN > sizeof spare - spare_used)
        return NULL;
    char *block = spare + spare_used + GRAIN;
    memcpy(block - sizeof size, &size, sizeof size);
    spare_used += (size / GRAIN + 2) * GRAIN;
    return block;
}

/* ---- The lock ---- */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Any other model of thread-local storage would itself call malloc. */
static _Thread_local bool has_lock __attribute__((tls_model("initial-exec")));

static void start(void) {
    int saved = errno;
    heap_limit = mmkit_requests_start();
    shadow = mmap(NULL, heap_limit / GRAIN + GRAIN, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (shadow == MAP_FAILED)
        mmkit_complain(COMPLAINT_NO_HEAP);
    errno = saved;
}

static void enter(void) {
    pthread_mutex_lock(&lock);
    has_lock = true;
    if (shadow == NULL)
        start();
}

static void leave(void) {
    has_lock = false;
    pthread_mutex_unlock(&lock);
}

static void leave_in_child(void) {
    mmkit_requests_forked();
    leave();
}

/* The lock is held over a fork, so that the child's heap is never caught in the middle of a call.
 */
__attribute__((constructor)) static void start_before_main(void) {
    enter();
    leave();
    pthread_atfork(enter, leave, leave_in_child);
}

/* ---- Requests ---- */

static size_t shift_for(const char *start, size_t alignment) {
    return -(uintptr_t)start & (alignment - 1);
}

/* The first block that is not on a grain shows that all later ones need room to be shifted. */
static bool has_room(const char *start) {
    bool has = shift_for(start, (size_t)mmkit_journal->alignment) == 0;
    if (!has)
        mmkit_journal->alignment = BLOCK_UNIT;
    return has;
}

static size_t padded(size_t size, size_t alignment) {
    return (size > 0 ? size : 1) + alignment - (size_t)mmkit_journal->alignment;
}

static void *place(size_t size, size_t alignment) {
    char *start = mmkit_request(NULL, padded(size, alignment));
    if (!has_room(start)) {
        mmkit_request(start, 0);
        start = mmkit_request(NULL, padded(size, alignment));
    }
    return start ? hand_out(start, shift_for(start, alignment), size) : NULL;
}

static void *allocate(size_t size, size_t alignment) {
    void *block = NULL;
    if (has_lock) {
        block = alignment <= GRAIN ? spare_block(size) : NULL;
    } else if (size <= LARGEST_BLOCK && alignment <= LARGEST_BLOCK - size) {
        enter();
        mmkit_journal->calls++;
        block = place(size, alignment > GRAIN ? alignment : GRAIN);
        leave();
    }
    if (block == NULL)
        errno = ENOMEM;
    return block;
}

/* The block is shifted by less than a grain. On failure it stays as it was. */
static void *resize(char *block, size_t size) {
    Held held = take_back(block);
    size_t shift = (size_t)(block - held.start);
    char *start = mmkit_request(held.start, padded(size, GRAIN));
    if (start == NULL) {
        hand_out(held.start, shift, held.size);
        errno = ENOMEM;
        return NULL;
    }
    if (!has_room(start) && (start = mmkit_request(start, padded(size, GRAIN))) == NULL)
        mmkit_complain(COMPLAINT_BAD_BLOCK);
    if (shift_for(start, GRAIN) != shift)
        memmove(start + shift_for(start, GRAIN), start + shift,
                size < held.size ? size : held.size);
    return hand_out(start, shift_for(start, GRAIN), size);
}

static void release(void *block) {
    if (block == NULL || is_spare(block) || has_lock)
        return;
    enter();
    mmkit_journal->calls++;
    mmkit_request(take_back(block).start, 0);
    leave();
}

static Held held_at(void *block) {
    Held held = {NULL, 0};
    if (block == NULL)
        return held;
    if (is_spare(block)) {
        memcpy(&held.size, (char *)block - sizeof held.size, sizeof held.size);
    } else if (has_lock) {
        held = look_up(block);
    } else {
        enter();
        held = look_up(block);
        leave();
    }
    return held;
}

static void *reallocate(void *block, size_t size) {
    if (block != NULL && size == 0) {
        release(block);
        return NULL;
    }
    Held held = held_at(block);
    if (held.start != NULL && !has_lock && !mmkit_allocator.mmkit_lacks_realloc &&
        (char *)block - held.start < GRAIN && size <= LARGEST_BLOCK) {
        enter();
        mmkit_journal->calls++;
        block = resize(block, size);
        leave();
        return block;
    }
    void *moved = allocate(size, GRAIN);
    if (moved != NULL && block != NULL) {
        memcpy(moved, block, size < held.size ? size : held.size);
        release(block);
    }
    return moved;
}

static size_t product(size_t count, size_t size) {
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

static bool is_power_of_two(size_t number) {
    return number != 0 && (number & (number - 1)) == 0;
}

/* ---- What the program calls ---- */

EXPORTED void *malloc(size_t size) {
    return allocate(size, GRAIN);
}

EXPORTED void free(void *block) {
    release(block);
}

EXPORTED void *calloc(size_t count, size_t size) {
    void *block = allocate(product(count, size), GRAIN);
    return block ? memset(block, 0, count * size) : NULL;
}

EXPORTED void *realloc(void *block, size_t size) {
    return reallocate(block, size);
}

EXPORTED void *reallocarray(void *block, size_t count, size_t size) {
    return reallocate(block, product(count, size));
}

EXPORTED void *aligned_alloc(size_t alignment, size_t size) {
    if (is_power_of_two(alignment))
        return allocate(size, alignment);
    errno = EINVAL;
    return NULL;
}

void *memalign(size_t alignment, size_t size) {
    size_t power = GRAIN;
    while (power < alignment && power <= LARGEST_BLOCK)
        power *= 2;
    return allocate(size, power);
}

EXPORTED int posix_memalign(void **result, size_t alignment, size_t size) {
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *block = allocate(size, alignment);
    *result = block ? block : *result;
    return block ? 0 : ENOMEM;
}

EXPORTED void *valloc(size_t size) {
    return allocate(size, (size_t)sysconf(_SC_PAGESIZE));
}

void *pvalloc(size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return allocate(size > LARGEST_BLOCK ? size : (size + page - 1) / page * page, page);
}

size_t malloc_usable_size(void *block) {
    return held_at(block).size;
}
