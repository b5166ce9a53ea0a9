#include "pages.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "memlib.h"

enum { PAGE = 4096, MOST_PAGES = 1 << 20 };
enum { UNMAPPED, MAPPED, SPACER };

static unsigned char states[MOST_PAGES];
static struct {
    size_t count; /* below the break */
    size_t mapped;
    size_t peak;
    size_t calls;
    size_t first_unmapped; /* None comes before it. */
    size_t unseen;         /* Those from here to unseen_end may have been unmapped lately. */
    size_t unseen_end;
} pages;

static char *address_of(size_t page) {
    return (char *)mem_heap_lo() + page * PAGE;
}

/* Where the system's own pages are larger, a stray access goes unnoticed. */
static void protect(size_t first, size_t count, bool is_usable) {
    if (count > 0 && sysconf(_SC_PAGESIZE) == PAGE)
        mprotect(address_of(first), count * PAGE, is_usable ? PROT_READ | PROT_WRITE : PROT_NONE);
}

static void set_states(size_t first, size_t count, unsigned char state) {
    for (size_t page = first; page < first + count; page++)
        ((volatile unsigned char *)states)[page] = state; /* A memset would count as steps. */
    protect(first, count, state == MAPPED);
}

/* The start of the first unmapped stretch that is long enough, or else of one at the break. */
static size_t find_stretch(size_t count) {
    while (pages.first_unmapped < pages.count && states[pages.first_unmapped] != UNMAPPED)
        pages.first_unmapped++;
    size_t start = pages.first_unmapped;
    for (size_t page = start; page < pages.count && page - start < count; page++)
        start = states[page] != UNMAPPED ? page + 1 : start;
    return start;
}

void *mem_pages_map(size_t size) {
    if (size == 0 || size % PAGE != 0) {
        fprintf(stderr, "mem_map(%zu): that is not a whole number of pages\n", size);
        abort();
    }
    size_t count = size / PAGE;
    /* As in that kit, the 1st, 2nd, 4th, 8th... mapping does not touch the one before it. */
    pages.calls++;
    size_t spacer = (pages.calls & (pages.calls - 1)) == 0;
    size_t first = find_stretch(spacer + count) + spacer;
    if (first + count > MOST_PAGES)
        return NULL;
    if (first + count > pages.count) {
        if (mem_sbrk((intptr_t)((first + count - pages.count) * PAGE)) == (void *)-1)
            return NULL;
        pages.count = first + count;
    }
    set_states(first - spacer, spacer, SPACER);
    set_states(first, count, MAPPED);
    volatile uint64_t *words = (void *)address_of(first);
    for (size_t i = 0; i < size / sizeof *words; i++) {
        if (words[i] != 0) /* A page that is only read costs no memory. */
            words[i] = 0;
    }
    pages.mapped += size;
    pages.peak = pages.mapped > pages.peak ? pages.mapped : pages.peak;
    return address_of(first);
}

void mem_pages_unmap(void *start, size_t size) {
    size_t offset = (uintptr_t)start - (uintptr_t)mem_heap_lo();
    bool is_whole = offset % PAGE == 0 && size % PAGE == 0 && size != 0;
    if (!is_whole || !mmkit_pages_are_mapped(offset, size)) {
        fprintf(stderr, "mem_unmap(heap+0x%zx, %zu): %s\n", offset, size,
                is_whole ? "not all of that is mapped" : "those are not whole pages");
        abort();
    }
    size_t first = offset / PAGE;
    size_t end = first + size / PAGE;
    set_states(first, end - first, UNMAPPED);
    pages.mapped -= size;
    pages.first_unmapped = first < pages.first_unmapped ? first : pages.first_unmapped;
    pages.unseen = pages.unseen_end == 0 || first < pages.unseen ? first : pages.unseen;
    pages.unseen_end = end > pages.unseen_end ? end : pages.unseen_end;
}

size_t mem_pages_mapped(void) {
    return pages.mapped;
}

void mmkit_pages_restart(void) {
    protect(0, pages.count, true);
    pages.count = pages.mapped = pages.peak = pages.calls = 0;
    pages.first_unmapped = pages.unseen = pages.unseen_end = 0;
}

size_t mmkit_pages_peak(void) {
    return pages.peak;
}

bool mmkit_pages_are_mapped(size_t offset, size_t size) {
    if (offset >= pages.count * PAGE || size > pages.count * PAGE - offset)
        return false;
    for (size_t page = offset / PAGE; page * PAGE < offset + size; page++) {
        if (states[page] != MAPPED)
            return false;
    }
    return true;
}

bool mmkit_pages_next_unmapped(size_t *offset) {
    while (pages.unseen < pages.unseen_end) {
        *offset = pages.unseen * PAGE;
        if (states[pages.unseen++] != MAPPED)
            return true;
    }
    pages.unseen_end = 0;
    return false;
}
