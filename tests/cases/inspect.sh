# shellcheck shell=sh
# --show, --gdb, what an allocator prints, and the giant rules.
EXPLICIT=$KIT/allocators/explicit.c
trace small.rep "a 0 1000" "a 1 2000" "a 2 24" "f 1"

t "--show prints the blocks and the list, and marks what the request changed"
mdriver --mm "$EXPLICIT" --show small.rep:4
exits 0
says "After free(block 1) at small.rep:4, the heap has 4112 bytes."
says_line "  0x10 +1008  block 0, 1000 bytes asked for"
says_line "> 0x400 +2008  free"
says "free_list -> 0x400 -> 0xbf8"
mdriver --show small.rep:9
exits 2
complains "its last is on line 4"

# The walk follows the sizes from the first block on, as the allocator itself would.
for file in "$KIT/mm.c" "$KIT/allocators/segregated.c" "$KIT"/tests/bugs/mini_blocks.c "$KIT"/tests/bugs/sentinel_ring.c; do
    t "--show accounts for every live block of $(basename "$file"), late in a long trace"
    mdriver --mm "$file" --show "$KIT/traces/sed.rep:2000"
    expect [ "$(wc -l <out)" -le 60 ]
    never_says "!"
    same "$(awk '$1 == "..." && $3 ~ /^block/ { n += $2 - $7 } / bytes? asked for/ { n++ } END { print n }' out)" \
        "$(awk 'NR <= 2000 { n += ($1 == "a") - ($1 == "f") } END { print n }' "$KIT/traces/sed.rep")"
done

t "an allocator that works is not called broken"
mdriver --mm "$KIT/allocators/kr.c" --show "$KIT/traces/bc.rep:15000"
exits 0
never_says "Broken"

t "a broken list is shown as broken, and a failure gives the command for it"
sed 204d "$EXPLICIT" >listed.c
mdriver --mm listed.c "$KIT/traces/tiny-realloc.rep"
says "the block at heap+0x40 was merged into"
says_line "(Most likely|Perhaps): resize_in_place, .*"
mdriver --mm listed.c --show "$(sed -n 's/^See the heap.* --show //p' out | tr -d "'")"
says "free_list -> 0x40 (inside the block at 0x10) !"
never_says "none of your lists"

t "a free block that is never put on a list is named"
sed '/^static void split/,/^}/ s/coalesce(block_after(block), have - want);/if (have - want == 3088) write_tags(block_after(block), 3088, 0); else &/' "$EXPLICIT" >unlisted.c
mdriver --mm unlisted.c --show small.rep:1
expect matches out "on (no list|none of your lists)"

t "the prompt loses nothing to a slip or a crash, and saves a trace"
sed 's/^void \*mm_malloc(size_t size) {/& if (size == 77) *(volatile int *)0 = 0;/' "$EXPLICIT" >crashes.c
printf 'a 0 24\nnonsense\nf 5\na 1 77\nsave crash.rep\na 1 8\na 2 8\nundo\nsave typed.rep\nsave small.rep\n' >typed
mdriver --mm crashes.c --show <typed
exits 0
says "malloc(77) crashed"
says "small.rep is there already"
same "$(tail -n 2 crash.rep | tr '\n' ' ')$(tail -n 2 typed.rep | tr '\n' ' ')" "a 0 24 a 1 77 a 0 24 a 1 8 "

if [ -z "$RUN" ] && needs gdb "--gdb"; then
    t "--gdb stops inside that request, knows the macros, and shows the heap"
    printf 'print size\nprint WSIZE\nheap\nkill\nquit\n' >commands
    run "$KIT/mdriver" --gdb small.rep:3 <commands
    says " = 24"
    says "2 = 4"
    says "After malloc(2000) at small.rep:2"
fi

t "a printf in a loop does not bury the report, and a short trace shows it all"
sed 's/^void \*mm_malloc(size_t size) {/& for (int i = 0; i < 9; i++) printf("%zu\\n", size);/; 1i #include <stdio.h>' "$EXPLICIT" >prints.c
mdriver --mm prints.c "$KIT/traces/sed.rep" "$KIT/traces/bc.rep"
expect [ "$(wc -l <out)" -lt 100 ]
expect [ "$(grep -c '^| ' mdriver-output.txt)" -ge "$((9 * $(cat "$KIT/traces/sed.rep" "$KIT/traces/bc.rep" | grep -c '^a ')))" ]
mdriver --mm prints.c small.rep
same "$(grep -c '^| ' out) $(grep -A 1 '^in line 2, malloc(2000):' out | tail -n 1)" "27 | 2000"

if ! is_32_bit && [ -z "$RUN" ]; then
    t "the giant rules pass 64-bit sizes, and say where one is cut"
    cat >wide.c <<'END'
#include <string.h>
#include "memlib.h"
int mm_init(void) { return 0; }
static size_t rounded(size_t size) {
    SIZE total = (size + 31) / 16 * 16;
    return total;
}
void *mm_malloc(size_t size) {
    size_t *block = mem_sbrk((intptr_t)rounded(size));
    *block = size;
    return block + 2;
}
void mm_free(void *block) {}
void *mm_realloc(void *old, size_t size) {
    size_t had = ((size_t *)old)[-2];
    return memcpy(mm_malloc(size), old, had < size ? had : size);
}
END
    mdriver --rules giant --mm wide.c --cflags -DSIZE=size_t
    exits 0
    never_says "Perf index"
    mdriver --rules giant --mm wide.c --cflags -DSIZE=unsigned
    exits 1
    says_line "(Most likely|Perhaps): rounded, wide.c:5"
    says "cut to 32 bits"
fi

t "--run says why a file that passes the traces may not compile"
sed 's/^#define MIN_BLOCK .*/#define MIN_BLOCK 24/' "$KIT/mm.c" >wide_links.c
mdriver --mm wide_links.c --run -- true
complains "--run builds it with MM_ALIGNMENT 16"
