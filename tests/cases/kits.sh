# What other courses changed in the kit.
trace two.rep "a 0 100" "a 1 200" "f 0"
trace grows.rep "a 0 100" "r 0 200"

# `bump TYPE` prints a bump allocator without realloc, which needs HEADER from its own mm.h.
bump() {
    cat <<END
#include "./memlib.h"
#include "./mm.h"
int mm_init(void) { return 0; }
void *mm_malloc($1 size) {
    char *start = size > 0 && size < 100000 ? mem_sbrk(HEADER + (size + 15) / 16 * 16) : (void *)-1;
    return start == (void *)-1 ? NULL : start + HEADER;
}
void mm_free(void *ptr) {}
END
}
mkdir own signed
bump size_t >own/mm.c
cat >own/mm.h <<'END'
#ifndef MM_H
#define MM_H
#include <stdbool.h> /* It's a comment
                        over two lines; with a ; in it. */
extern bool mm_init(void);
typedef struct { char *name; char id[16]; } team_t;
struct tag { long size, spare; };
extern team_t team;
static inline int header_size(void) { return sizeof(struct tag); }
#define HEADER header_size()
extern void *mm_malloc(unsigned size);
#endif
END

t "what a student's own mm.h adds is used, and its interface is not"
mdriver --json --mm own/mm.c two.rep
same "$(first traces.0.heap_bytes)" 352

t "a file without mm_realloc runs, and is told why a trace that needs it fails"
mdriver --mm own/mm.c grows.rep
exits 1
says "defines no mm_realloc"

t "sizes may be long, as in Brown's kit"
cp own/mm.h signed
{ bump long && echo 'void *mm_realloc(void *ptr, long size) { return size > 0 ? ptr : NULL; }'; } >signed/mm.c
mdriver --json --mm signed/mm.c two.rep
same "$(first valid) $(first traces.0.heap_bytes)" "true 352"

t "free_bytes forgives a small heap"
mdriver --json --rules ucla --mm own/mm.c two.rep
same "$(first util)" 1

t "assertions can be turned off by the rules"
{ echo '#include <assert.h>' && sed 's/{ return 0; }/{ assert(0); return 0; }/' own/mm.c; } >own/asserts.c
mdriver --rules vt --mm own/asserts.c two.rep
exits 0
mdriver --rules uw --mm own/asserts.c two.rep
exits 1

t "a trace can count twice"
trace one.rep "a 0 16"
printf 'trace_dir = .\ntrace = one.rep times=2\ntrace = two.rep\n' >twice.rules
mdriver --json --rules twice.rules --mm own/mm.c
expect is_true "($(first util) - (2 * 0.5 + 300 / 352) / 3) ^ 2 < 1e-18"

t "an optional trace that is too large is left out aloud, and runs in a larger heap"
trace large.rep "a 0 90000"
printf 'trace_dir = .\nmax_heap = 64K\ntrace = one.rep\ntrace = large.rep optional\n' >large.rules
mdriver --rules large.rules
exits 0
expect contains err "large.rep is left out"
mdriver --rules large.rules --max-heap 1M
says_line "large.rep +yes.*"

t "the rules can make an overlapping memcpy advice"
trace slides.rep "a 0 100" "a 1 77"
sed 's/^    void \*bp = find_fit(asize);/& static char spare[64]; static volatile int n = 32; memcpy(spare, spare + 8, n);/' \
    "$KIT/mm.c" >overlaps.c
mdriver --mm overlaps.c slides.rep
exits 1
echo "memcpy_overlap = advice" >lenient.rules
mdriver --rules lenient.rules --mm overlaps.c slides.rep
exits 0
says "use memmove"

t "an old file's return NULL in a void function is only a warning, under clang too"
sed 's/^void mm_free(void \*ptr) {}/void mm_free(void *ptr) { return NULL; }/' own/mm.c >own/old.c
mdriver --cc "$(command -v clang || echo cc)" --mm own/old.c two.rep
exits 0

t "the kit with mm_exit is refused by name"
{ sed 's/mm_init(void)/mm_init(range_t **ranges)/' own/mm.c && echo 'void mm_exit(void) {}'; } >own/exits.c
mdriver --mm own/exits.c two.rep
expect contains err "the kit with mm_exit"
