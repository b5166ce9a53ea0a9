# What the report of a failure says, and --shrink.
. "$KIT/tests/bugs/bugs.sh"
line_of() { grep -n -F -e "$1" "$2" | head -n 1 | cut -d : -f 1; }
faulty() {
    FAULT=$1
    export FAULT
    shift
    mdriver --mm faulty.c "$@"
}
cp "$FIXTURES/faulty.c" .
trace late.rep "a 0 100" "a 1 77" "a 2 8" "a 3 8" "a 4 8" "f 2" "f 0"

t "a stray write is traced to its line, long before its symptom, in a layout of its own"
faulty scribble --json late.rep
same "$(first traces.0.error.line) $(first traces.0.error.cause_line)" "7 2"
same "$(first traces.0.error.source)" "faulty.c:$(line_of 'first[*size_of(first) - 1] = 0' faulty.c)"
faulty scribble late.rep
says "wrote 1 byte at heap+0x73, inside live block 0"
says "block 0 is heap+0x10..0x74, allocated at line 1"
says_line " +misplace +faulty.c:[0-9]+ +first\[.*"
says_line " +mm_malloc +faulty.c:[0-9]+"
says_line " +> \+0x60 +\.\.\. +payload of block 0"
says "mdriver --mm faulty.c --shrink small.rep late.rep"

t "the same failure on several traces is told once"
cp late.rep again.rep
faulty scribble late.rep again.rep late.rep
same "$(grep -c 'first wrong step' out)" 1
says "the same on: again.rep:7 late.rep:7"

t "a write past the break is traced"
faulty past-break late.rep
expect matches out "wrote 1 byte at heap\+0x[0-9a-f]+, past the break"

t "stores that turn out harmless are not blamed"
faulty harmless late.rep
says "it was at"
never_says "wrote "

t "an abort and an exit are traced"
for how in abort exit; do
    faulty $how --json late.rep
    same "$(first traces.0.error.source)" "faulty.c:$(line_of "        $how(" faulty.c)"
done

t "a hang is traced to its loop, though it touches no heap"
printf 'hang_seconds = 0.2\n' >quick.rules
faulty spin --json --rules quick.rules late.rep
says "run_away loops without end"
same "$(first traces.0.error.source)" "faulty.c:$(line_of 'turns < 20000000000U' faulty.c)"

t "a wild pointer comes with where it was loaded from, and who wrote there"
bug_apply 13 wild.c
mdriver --mm wild.c "$KIT/traces/sed.rep" "$KIT"/traces/tiny-*.rep
is_32_bit || expect matches out "read 0x[0-9a-f]+ at heap\+0x[0-9a-f]+: written by list_[a-z]+ wild.c:[0-9]+ at line"
exits 1

t "a crash is traced even if its address is mapped in the watched build"
cat - "$KIT/mm.c" <<'END' | sed 's/^    void \*bp = find_fit(asize);/& if (size == 77) stray();/' >mapped.c
#include <sys/mman.h>
static int stray(void) {
#ifndef __OPTIMIZE__
    mmap((void *)0x10000000, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
#endif
    return *(volatile int *)0x10000000;
}
END
mdriver --json --cflags -O2 --mm mapped.c late.rep
same "$(first traces.0.error.kind)" crash
says "stray          mapped.c:6"

t "the first op after which mm_checkheap fails is found, deep in a long trace"
sed 's/^    coalesce(ptr);/    if (GET_SIZE(HDRP(ptr)) == 4784) PUT(FTRP(ptr), 4784 + 800); else coalesce(ptr);/' \
    "$KIT/mm.c" >footer.c
awk 'BEGIN { for (i = 0; i < 3000; i++) { print "a", i, i == 1500 ? 4776 : 40; if (i == 2000) print "f", 1500 }
    print "a 3000 90000" }' |
    sed '2003,3001s/ 40$/ 5000/' >long.rep
sed 's/^    void \*bp = find_fit(asize);/& if (size == 90000) *(volatile int *)0 = 0;/' footer.c >crashes.c
printf 'hang_seconds = 30\n' >patient.rules
mdriver --json --rules patient.rules --mm crashes.c long.rep
same "$(first traces.0.error.line) $(first traces.0.error.cause_line)" "3002 2002"
says "its footer differs from its header"

# policy OPTION BODY WORDS
policy() {
    t "a bad policy is named: $3"
    case $1 in
    --fit) printf 'static void *find_fit(size_t asize) {\n%s\n}\n' "$2" ;;
    --place) printf 'static void place(void *bp, size_t asize) {\n%s\n}\n' "$2" ;;
    esac >policy.c
    mdriver --json "$1" policy.c "$KIT/traces/sed.rep"
    says "$3"
    same "$(first traces.0.error.source | cut -d : -f 1)" policy.c
}
walk='for (char *bp = NEXT_BLKP(heap_listp); GET_SIZE(HDRP(bp)); bp = NEXT_BLKP(bp))'
policy --fit "$walk if (GET_SIZE(HDRP(bp)) >= asize) return bp; return NULL;" "a block that is in use"
policy --fit "$walk if (!GET_ALLOC(HDRP(bp))) return bp; return NULL;" "a block that is too small"
policy --fit "$walk if (!GET_ALLOC(HDRP(bp))) return HDRP(bp); return NULL;" "where no free block starts"
policy --place "PUT(HDRP(bp), PACK(asize, 1));" "left bad tags"
policy --place "" "marked free"

t "a full heap names a find_fit that passed over a fit"
bug_apply 11 nowrap.c
mdriver --mm nowrap.c --max-heap 100K "$KIT/traces/gen-coalescing.rep" "$KIT/traces/bc.rep"
says "the largest hole is"
says "returned NULL, though the free block at"

t "a global that mm_init forgot is named"
faulty stale late.rep
says "it left first at heap+0x10"

t "a passing run builds nothing"
MDRIVER_CACHE=$PWD/unused run $RUN "$KIT/mdriver" late.rep
exits 0
expect [ ! -e unused ]

t "without addr2line, functions are still named"
mkdir tools
printf '#!/bin/sh\nexit 127\n' >tools/addr2line
chmod +x tools/addr2line
FAULT=scribble PATH=$PWD/tools:$PATH run $RUN "$KIT/mdriver" --mm faulty.c late.rep
says_line " +misplace +\(no line\)"
says "install addr2line"

t "without a compiler, the failure is still told"
mkdir bare
[ -z "$RUN" ] || ln -s "$(command -v $RUN)" bare/
PATH=$PWD/bare run $RUN "$KIT/mdriver" --max-heap 4K late.rep
exits 1
says "mm_init failed: the heap is full"
says "the first wrong step was not looked for"

t "--shrink finds the fewest requests and the smallest sizes"
faulty scribble --shrink small.rep late.rep
same "$(tr '\n' ' ' <small.rep)" "4096 2 2 1 a 0 1 a 1 77 "

t "--shrink keeps to the kind of failure"
trace kinds.rep "a 0 100" "a 1 77"
faulty inside --shrink same.rep kinds.rep # Alone, the second request would fail in another way.
faulty inside --json same.rep
same "$(first traces.0.error.kind)" overlap

t "--shrink writes nothing when nothing fails, and never over an input"
faulty "" --shrink none.rep late.rep
expect [ ! -e none.rep ]
faulty scribble --shrink late.rep late.rep
exits 2
expect cmp -s late.rep again.rep
faulty scribble --html again.rep late.rep
exits 2
faulty scribble --shrink again.rep late.rep
expect cmp -s late.rep again.rep.old

t "--shrink loses no earlier backup either"
echo "a 0 5" | tee typed >again.rep
faulty scribble --shrink again.rep late.rep
expect cmp -s late.rep again.rep.old
expect cmp -s typed again.rep.old2

t "a block too small for its footer is shown as such"
sed 's/return (size + DSIZE + MM_ALIGNMENT/return (size + WSIZE + MM_ALIGNMENT/' "$KIT/mm.c" >tight.c
mdriver --mm tight.c "$KIT/traces/sed.rep"
expect matches out "mm_checkheap tight.c:[0-9]+ read .*: payload of block"

t "the last write before the checker fails comes with its callers"
bug_apply 8 raw.c
trace regrow.rep "a 0 1" "r 0 16" "a 1 48"
mdriver --mm raw.c regrow.rep
says "the call's last write was at"
says_line " +mm_realloc +raw.c:$(line_of 'trim(ptr, size)' raw.c)"

t "place is not blamed for tags that were wrong before it began"
sed 's/size += GET_SIZE(HDRP(prev));/size += GET_SIZE(HDRP(next));/' "$KIT/mm.c" >merge.c
trace extend.rep "a 0 112" "a 1 8720" "a 2 9570"
mdriver --json --mm merge.c extend.rep
says "already wrong when place began"
same "$(first traces.0.error.source)" "merge.c:$(($(line_of '    rescue_rover(bp);' merge.c) - 1))"

t "nor for a block that it was given too small"
sed 's/size += GET_SIZE(HDRP(prev));/size = GET_SIZE(HDRP(prev));/' "$KIT/mm.c" >short.c
mdriver --json --mm short.c extend.rep
says "place(bp, 8728) was given heap+0x88, a block that is too small; its header says 3976 bytes"
same "$(first traces.0.error.source)" "short.c:$(line_of '        place(bp, asize);' short.c)"

t "a realloc that forgets to copy is told so"
sed '/memcpy(moved/d' "$KIT/mm.c" >forgets.c
mdriver --mm forgets.c "$KIT/traces/tiny-realloc.rep"
says "its copy is missing or short"
says_line " +mm_realloc +forgets.c:[0-9]+ .*"

t "a NULL without cause is laid to the function that returned it"
sed 's/^    if (size == 0) {/    if (size != 0) {/' "$KIT/mm.c" >null.c
mdriver --json --mm null.c regrow.rep
same "$(first traces.0.error.source)" "null.c:$(line_of '        mm_free(ptr);' null.c)"
sed 's/^    if (asize == 0)/    if (asize != 0)/' "$KIT/mm.c" >null.c
mdriver --mm null.c regrow.rep
says "the call touched nothing in the heap"
says_line " +mm_malloc +null.c:[0-9]+"

t "a realloc that copies too much, harmlessly, passes"
sed 's/memcpy(moved, ptr, old_size - DSIZE)/memcpy(moved, ptr, size)/' "$KIT/mm.c" >generous.c
mdriver --mm generous.c "$KIT/traces/tiny-realloc.rep"
exits 0
