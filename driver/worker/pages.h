/* The memlib of Utah's kit, which maps and unmaps pages. They come from the usual heap, so the
 * break is as far as any has reached. toolchain/dialect.c gives these functions that kit's names.
 */
#ifndef PAGES_H
#define PAGES_H

#include <stdbool.h>
#include <stddef.h>

/* Returns zeroed pages, or NULL if the heap is full. Either aborts unless it is given whole pages.
 */
void *mem_pages_map(size_t size);
void mem_pages_unmap(void *start, size_t size);
size_t mem_pages_mapped(void); /* in bytes */

/* Call it before the heap itself restarts. */
void mmkit_pages_restart(void);
size_t mmkit_pages_peak(void);
bool mmkit_pages_are_mapped(size_t offset, size_t size);
/* Gives the next page that has been unmapped since this last returned false, and still is. */
bool mmkit_pages_next_unmapped(size_t *offset);

#endif
