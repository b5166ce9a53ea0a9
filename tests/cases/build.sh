# --fit, --place and --mm: building other people's code.
POLICIES=$KIT/policies

t "the shipped policies keep the heap sound at every step"
mdriver -D --fit "$POLICIES/next_fit.c" --fit "$POLICIES/best_fit.c" --fit "$POLICIES/first_fit.c" \
    --place "$POLICIES/no_splinters.c" -c "$KIT/traces/gen-realloc-resize.rep" -c "$KIT/traces/sed.rep"
exits 0
expect [ ! -s err ]

t "repeating --fit compares; best fit keeps the hole that first fit spoils"
mdriver --json --fit "$POLICIES/first_fit.c" --fit "$POLICIES/best_fit.c" "$KIT/traces/tiny-fit.rep"
same "$(first traces.0.heap_bytes) $(json allocators.1.traces.0.heap_bytes)" "8208 4112"

t "one table holds every design"
mdriver -l --mm mm.c --mm "$KIT/mm.c" "$TINY"
exits 2
mdriver -l --mm "$KIT/mm.c" --fit "$POLICIES/next_fit.c" --mm "$KIT/allocators/kr.c" \
    --mm "$KIT/allocators/explicit.c" "$TINY"
says_line " +mm.c +next_fit.c +kr.c +explicit.c +libc"
says_line "tiny-split.rep( +[0-9.]+% +[0-9]+){4} +- +[0-9]+"

t "one file serves both, in the textbook's vocabulary"
cat >both.c <<'END'
static char *rover;
static void *find_fit(size_t asize) {
    void *bp = heap_listp;
    while (GET_SIZE(HDRP(bp)) && (GET_ALLOC(HDRP(bp)) || GET_SIZE(FTRP(bp)) < MAX(asize, 2 * DSIZE)))
        bp = NEXT_BLKP(bp);
    return GET_SIZE(HDRP(bp)) ? NEXT_BLKP(PREV_BLKP(bp)) : NULL;
}
static void place(void *bp, size_t asize) { /* never splits */
    PUT(FTRP(bp), GET(HDRP(bp)) | (asize > WSIZE));
    PUT(HDRP(bp), PACK(GET_SIZE(HDRP(bp)), CHUNKSIZE > 0));
}
END
trace two.rep "a 0 8" "a 1 8"
mdriver --json --fit both.c --place both.c two.rep
same "$(first traces.0.heap_bytes)" 8208
mdriver --json --fit both.c two.rep
same "$(first traces.0.heap_bytes)" 4112
says "the place in both.c was not used"

t "a policy file without the function is refused"
mdriver --place "$POLICIES/best_fit.c" two.rep
exits 2
complains "does not define static void place"

t "a compile error is shown as the compiler wrote it"
printf 'static void *find_fit(size_t asize) {\n    return nonesuch;\n}\n' >typo.c
mdriver --json --fit typo.c two.rep
exits 1
expect matches err "^typo.c:2:[0-9]+: error: .*nonesuch"
same "$(first traces.0.error.kind)" compile

dialect() { { echo "#define $1" && cat "$FIXTURES/dialect.c"; } >"$2"; }
for kit in CLASSIC CMU2013 CMU2014 CMU2016 PENN; do
    t "a $kit file runs with no flags, and its checker is understood"
    dialect $kit $kit.c
    mdriver --mm $kit.c "$KIT/traces/tiny-realloc.rep"
    exits 0
    mdriver --json -D --mm $kit.c two.rep "$TINY"
    same "$(first traces.0.valid) $(first traces.1.error.line)" "true 7"
    expect not contains err "debugging output"
done

t "false from a bool mm_init is a failure"
sed 's/allocations = 0;/allocations = 3;/' CMU2016.c >refuses.c
mdriver --json --mm refuses.c two.rep
same "$(first traces.0.error.kind)" init

t "the classic rules print the team, unless -a"
mdriver --rules classic --mm CLASSIC.c two.rep
says_line "Member 1 :first member:id1"
mdriver -a --rules classic --mm CLASSIC.c two.rep
never_says Team

folder="it's a \"folder\" \$(touch pwned); x"
t "odd paths work; stale headers lose; neighbours are found; the folder stays as it was"
mkdir "$folder"
echo '#error stale' | tee "$folder/mm.h" >"$folder/memlib.h"
printf '#include "mm.h"\n#define EXTRA 0\nint extra(void);\n' >"$folder/helper.h"
printf '#include <math.h>\n#include "helper.h"\nvolatile double x;\nint extra(void) { return EXTRA + (int)sin(x); }\n' \
    >"$folder/helper.c"
{ echo '#include "helper.h"' && sed 's/mem_sbrk((int)/mem_sbrk(extra() + (int)/' CMU2013.c; } >"$folder/mm.c"
mdriver --json --mm "$folder/mm.c" two.rep
same "$(first traces.0.heap_bytes)" 64
same "$(ls -A "$folder" | wc -l | tr -d ' ')" 5
expect [ ! -e pwned ]

t "a build is cached, and a changed header is noticed at once"
MDRIVER_CACHE=$PWD/cache # other cases fill the usual one meanwhile
mkdir -m 700 cache && cp "$WORK"/cache/*.o cache
mdriver --mm "$folder/mm.c" two.rep
entries=$(ls -i cache | grep -v -e score -e passed)
expect [ -n "$entries" ]
mdriver --mm "$folder/mm.c" two.rep
same "$(ls -i cache | grep -v -e score -e passed)" "$entries"
printf '#define EXTRA 16\nint extra(void);\n' >"$folder/helper.h"
mdriver --json --mm "$folder/mm.c" two.rep
same "$(first traces.0.heap_bytes)" 96

t "a library that was built again is noticed"
sed 's/mem_sbrk((int)/mem_sbrk(({ int extra(void); extra(); }) + (int)/' CMU2013.c >borrows.c
for row in 0:64 16:96; do
    echo "int extra(void) { return ${row%:*}; }" >extra.c
    rm -f libextra.a && $KIT_CC $KIT_CFLAGS -c extra.c && ar rcs libextra.a extra.o
    mdriver --json --mm borrows.c --cflags "-L. -lextra" two.rep
    same "$(first traces.0.heap_bytes)" "${row#*:}"
done

t "a source among the flags shares the allocator's globals"
echo 'extern int allocations; int extra(void) { return 16 * (allocations >= 0); }' >extra.c
mdriver --json --mm borrows.c --cflags extra.c two.rep
same "$(first traces.0.heap_bytes)" 96

t "a diagnosis keeps only the builds that the next one uses"
sed 's/^    coalesce(ptr);/    *(volatile int *)8 = 0;/' "$KIT/mm.c" >crashes.c
for run in 1 2; do
    run env -u MDRIVER_NO_SEARCH $RUN "$KIT/mdriver" --mm crashes.c "$TINY"
    says "mm_free"
    ls -i cache >entries$run
done
expect cmp -s entries1 entries2
same "$(ls cache | grep -c '^mm-[0-9a-f]*$')" "$(ls cache | grep -c 'txt$')"

for mode in 775 757; do
    t "a cache of mode $mode is not used"
    chmod $mode cache
    ln -s "$WORK/cache" malloclab 2>/dev/null
    XDG_CACHE_HOME=$PWD run $RUN "$KIT/mdriver" --mm CLASSIC.c two.rep
    complains "cache is not used as the cache"
    same "$(ls -i cache)" "$(cat entries2)"
done
MDRIVER_CACHE=$WORK/cache

t "builds at the same time share a cache"
mkdir -m 700 shared && cp "$WORK"/cache/*.o shared
for i in 1 2 3; do
    MDRIVER_CACHE=$PWD/shared $RUN "$KIT/mdriver" --json --mm PENN.c two.rep >json$i 2>&1 &
done
wait
same "$(for i in 1 2 3; do json allocators.0.valid json$i; done | tr -d '\n')" truetruetrue

t "a missing compiler is not the allocator's fault"
mdriver --cc no-such-cc --mm PENN.c two.rep
exits 2
complains "no-such-cc is not installed"

t "missing 32-bit support comes with its cure"
for row in "x86_64-linux-gnu:apt-get install gcc-multilib" "aarch64-linux-gnu:--cc i686-linux-gnu-gcc" \
    "arm64-apple-darwin23:macOS runs no 32-bit programs"; do
    printf '#!/bin/sh\ncase "$*" in *-m32*) exit 1 ;; *-dumpmachine*) exec echo %s ;; esac\nexec %s "$@"\n' \
        "${row%%:*}" "$HOSTCC" >cc64
    chmod +x cc64
    mdriver --cc ./cc64 --m32 --mm PENN.c two.rep
    exits 2
    complains "${row#*:}"
done

if needs clang "the clang hint"; then
    t "a file that only clang accepts is named as such"
    printf '#ifndef __clang__\n#error no\n#endif\n' | cat - PENN.c >clang.c
    mdriver --mm clang.c two.rep
    exits 0
    if command -v gcc >/dev/null; then
        mdriver --cc gcc --mm clang.c two.rep
        exits 1
        says "use: --cc clang"
    fi
fi

if ! is_32_bit; then
    t "a file that keeps pointers in 4 bytes is told about --m32"
    sed 's/return start + ALIGNMENT;/return (char *)(unsigned)start + ALIGNMENT;/' CLASSIC.c >narrow.c
    mdriver --mm narrow.c two.rep
    exits 1
    expect matches out "pointers in 4 bytes; run: .*--mm narrow.c --m32"
    if not matches out "apt-get|macOS"; then
        mdriver --mm narrow.c --m32 two.rep
        exits 0
    fi
fi
