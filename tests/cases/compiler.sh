# Valid C that only a compiler can read rightly.
trace t.rep "a 0 8" "a 1 77"
dialect() { echo "#define $1" && cat "$FIXTURES/dialect.c"; }

t "an #include in a comment brings nothing in"
mkdir old
echo 'int old(void);' >old/old.h
echo 'this no longer compiles' >old/old.c
{ printf '/*\n#include "old.h"\n*/\n' && dialect CMU2013; } >old/mm.c
mdriver --mm old/mm.c t.rep
exits 0
expect [ ! -s err ]

t "a neighbour is linked only if it is needed, and its errors are shown only then"
{ echo '#include "old.h"' && dialect CMU2013; } >old/mm.c
mdriver --mm old/mm.c t.rep
exits 0
echo 'int allocations = 5; int old(void) { return 0; } void mm_free(void *p) {}' >old/old.c
sed 's/^int allocations;/static int allocations;/' old/mm.c >old/own.c
mdriver --mm old/own.c t.rep
exits 0
echo 'this no longer compiles' >old/old.c
sed 's/allocations = 0;/allocations = old();/' old/mm.c >old/needs.c
mdriver --mm old/needs.c t.rep
exits 1
expect matches err "old.c:1:[0-9]+: error"

asserting() { echo '#include <assert.h>' && dialect CMU2013 | sed 's/allocations++;/assert(size != 77);/'; }
t "NDEBUG in a comment, a string or dead code leaves assertions on"
{ printf '/* #ifdef NDEBUG */\nconst char *s = "defined(NDEBUG)";\n#if 0\n#ifndef NDEBUG\n#endif\n#endif\n' && asserting; } >on.c
mdriver --json --mm on.c t.rep
same "$(first traces.0.error.kind)" abort

t "a file that does test NDEBUG gets it, however the test is spelled"
{ printf '#if !defined   NDEBUG\n#define TALKATIVE\n#endif\n' && asserting; } >off.c
mdriver --mm off.c t.rep
exits 0

# checker NAME CODE: the code defines a checker that fails after the third allocation.
checker() {
    t "a checker is understood: $1"
    { dialect PENN | sed -e '/^bool mm_checkheap/,/^}/d' -e "s/return mm_checkheap(__LINE__);/${3:-} return true;/" && echo "$2"; } >checker.c
    mdriver --json -D --mm checker.c t.rep "$TINY"
    same "$(first traces.0.valid) $(first traces.1.error.kind)" "true checkheap"
}
checker "unsigned, and used before its definition" \
    'unsigned int mm_checkheap(int line) { return allocations < 3; }' 'mm_checkheap(0);'
checker "with types of its own" \
    'typedef long answer; typedef unsigned where; answer mm_checkheap(where line) { return allocations >= 3; }'
checker "made by a macro" '#define CHECKER(name) __attribute__((noinline)) static int name(void)
CHECKER(mm_check) { return allocations < 3; }'
checker "in the old style" 'int mm_checkheap(line) int line; { return allocations < 3; }'

t "a checker that returns a struct is no compile error"
{ dialect CMU2013 | sed '/^void mm_checkheap/,/^}/d' && echo 'typedef struct { int a; } S; S mm_check(void) { return (S){1}; }'; } >struct.c
mdriver -D --mm struct.c t.rep
exits 0

t "a file may start with a byte-order mark"
{ printf '\357\273\277' && dialect CMU2013; } >marked.c
mdriver --mm marked.c t.rep
exits 0

t "a global may be defined in a header that two files include"
echo 'int shared; int old(void);' >old/old.h
printf '#include "old.h"\nint old(void) { return shared; }\n' >old/old.c
mdriver --mm old/needs.c t.rep
exits 0

t "--fit takes a find_fit that opens a brace in both arms of an #ifdef"
cat >arms.c <<'END'
static void *find_fit(size_t asize) {
#ifdef NEVER
    for (char *bp = rover; GET_SIZE(HDRP(bp)); bp = NEXT_BLKP(bp)) {
#else
    for (char *bp = heap_listp; GET_SIZE(HDRP(bp)); bp = NEXT_BLKP(bp)) {
#endif
        if (!GET_ALLOC(HDRP(bp)) && GET_SIZE(HDRP(bp)) >= asize)
            return bp;
    }
    return NULL;
}
static void place(void *bp, size_t asize) { set_tags(bp, GET_SIZE(HDRP(bp)) + 0 * asize, true); }
END
mdriver --json --fit arms.c t.rep
same "$(first traces.0.heap_bytes)" 4112
mdriver --json --place arms.c t.rep
same "$(first traces.0.heap_bytes)" 8208

t "an include against the layers is found"
mkdir -p tree/driver/base tree/driver/run
echo 'int later;' >tree/driver/run/later.h
echo '#include "driver/base/early.h"' >tree/driver/run/fine.c
: >tree/driver/base/early.h
CC=$HOSTCC run sh "$KIT/.ci/layers" tree
exits 0
echo '#include "../run/later.h"' >tree/driver/base/wrong.c
CC=$HOSTCC run sh "$KIT/.ci/layers" tree
exits 1
says "driver/base/wrong.c includes driver/base/../run/later.h"
