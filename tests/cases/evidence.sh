# shellcheck shell=sh
# The last version that passed, and things that a diagnosis must not say.
EXPLICIT=$KIT/allocators/explicit.c
set -- "$KIT"/traces/tiny-*.rep "$KIT/traces/gen-coalescing.rep"
printf 'hang_seconds = 0.3\n' >quick.rules
edited() { sed 's/^void mm_free.*{/& (void)0;/; s/^int mm_init.*{/& (void)1;/; 1s/$/ Edited./; '"$1" "$EXPLICIT"; }

t "of the changes since it passed, the one that brings the failure is named"
cp "$EXPLICIT" mine.c
mdriver --mm mine.c "$@"
edited 152d >mine.c
mdriver --rules quick.rules --mm mine.c "$@"
says "This passed "
says "Of your 3 changes since, the failure comes with the one in coalesce"
says_line "Most likely: coalesce, mine.c:15[0-4]"

t "mmgrade uses no history"
mkdir class && cp mine.c class/
mmgrade class --rules quick.rules -f "$KIT/traces/gen-coalescing.rep"
expect contains grades/feedback/mine.txt coalesce
expect not contains grades/feedback/mine.txt "This passed"

if needs git "the last commit"; then
    t "without a history, the last commit is tried"
    git init -q kept && cp "$EXPLICIT" kept/mm.c && git -C kept add mm.c
    git -C kept -c user.name=a -c user.email=a@example.edu -c commit.gpgsign=false commit -q -m first
    cp mine.c kept/mm.c
    mdriver --rules quick.rules --mm kept/mm.c "$@"
    says "This passed at your last commit."
fi

t "a warning about dead code takes no headline"
sed '139s/$/ if (0) return;/;152d;157d' "$EXPLICIT" >dead.c
mdriver --rules quick.rules --mm dead.c "$KIT/traces/sed.rep" "$KIT/traces/gen-random.rep"
says_line "(Most likely|Perhaps): coalesce, .*"
never_says "compiler warns"

t "a function is no heap checker for being called check_fit"
sed 's/find_fit/check_fit/; s/^static void \*check_fit.*{/& for (volatile size_t n = asize; n > 0;) {}/' "$KIT/mm.c" >fit.c
mdriver --rules quick.rules --mm fit.c "$TINY"
says "a loop here never ends"
never_says "heap checker"

t "a missing mm_realloc has no suspect"
sed 's/mm_realloc(void/my_realloc(void/; s/^void \*mm_malloc.*{/& int unused;/' "$EXPLICIT" >none.c
mdriver --mm none.c "$KIT/traces/tiny-realloc.rep"
says "defines no mm_realloc"
never_says "Perhaps"

t "a read just below NULL is called that"
sed 's/^void \*mm_malloc.*{/& { int *volatile p = 0; size += (size_t)p[-1]; }/' "$EXPLICIT" >below.c
mdriver --mm below.c "$TINY"
says "NULL-0x4"

if ! is_32_bit; then
    t "blocks too small for their links do not make a 32-bit file"
    sed 's/^#define MIN_BLOCK .*/#define MIN_BLOCK 16/; /_Static_assert/d; s/mm_calloc/my_calloc/; s/mm_checkheap/my_check/' "$EXPLICIT" >tight.c
    mdriver --rules quick.rules --mm tight.c "$KIT/traces/sed.rep"
    exits 1
    never_says "in 4 bytes"

    t "a pointer that has lost its upper half is named, with where it was stored"
    sed 's/^void mm_free(void \*ptr) {/& *(unsigned *)ptr = (unsigned)(size_t)ptr; *(char *)(size_t)*(volatile unsigned *)ptr = 0;/' "$KIT/mm.c" >half.c
    mdriver --mm half.c "$TINY"
    says "lost its upper half"
fi

sed 's/^void \*mm_malloc.*{/& { char a[4] = ""; char *volatile p = a; size += (size_t)p[4]; }/' "$EXPLICIT" >stack.c
if [ -z "$RUN" ] && echo 'int main(void) { return 0; }' | ${KIT_CC:-cc} -fsanitize=address -x c - -o asan 2>/dev/null && ./asan; then
    t "a sanitizer's stop is called that"
    mdriver --mm stack.c --cflags "-O0 -fsanitize=address" "$TINY"
    says "stopped by the sanitizer"
    never_says "Built without optimization"
fi
