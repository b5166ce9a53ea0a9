# mdriver's options and output, with the kit's own mm.c.

t "-V passes every default trace, with no advice"
mdriver -V
exits 0
says_line "Perf index = [0-9]+ \(util\) \+ [0-9]+ \(thru\) = [0-9]+/100"
same "$(grep -c '\.rep  *yes' out)" "$(ls "$KIT"/traces/*.rep | wc -l | tr -d ' ')"
never_says advice
expect not matches out "$(printf '[\033\r]')"

# 16 bytes of padding, prologue and epilogue, then 4096 at a time or the block if it is larger.
heap_is() {
    name=$1 size=$2
    shift 2
    t "mm.c: $name"
    trace t.rep "$@"
    mdriver --json t.rep
    same "$(first traces.0.heap_bytes)" "$size"
}
heap_is "starts with one 4 KiB block" 4112 "a 0 4088"
heap_is "grows by a chunk" 8208 "a 0 4088" "a 1 1"
heap_is "grows by the block needed" 14120 "a 0 10000"
heap_is "merges new memory with a free tail" 8208 "a 0 2040" "a 1 4088" "a 2 2040"
heap_is "splits off a 16-byte block" 4112 "a 0 4072" "a 1 8"
heap_is "merges on both sides" 4112 "a 0 1000" "a 1 1000" "a 2 2072" "f 0" "f 2" "f 1" "a 3 4088"
heap_is "reallocs into the next block" 4112 "a 0 2000" "r 0 4088"
heap_is "reallocs with the heap's end" 8208 "a 0 4088" "r 0 8184"
heap_is "frees what realloc cuts off" 4112 "a 0 4088" "r 0 8" "a 1 4072"

t "utilization is the peak over the heap, unrounded"
trace t.rep "a 0 1000" "a 1 28" "f 0"
mdriver --json t.rep
same "$(json version) $(first name) $(first util) $(first traces.0.ops)" "1 mm.c 0.25 3"
expect is_true "$(first util_points) == 15 && $(first kops) > 0"

t "-f accumulates, beside plain arguments and absolute paths"
mdriver --json -f t.rep -f"$TINY" t.rep
same "$(first 'traces.#')" 3

t "-t runs every .rep, with or without the final slash"
mkdir set && cp t.rep set/b.rep && cp t.rep set/a.rep && cp t.rep set/c.txt
for folder in set set/; do
    mdriver --json -t $folder
    same "$(first 'traces.#') $(first traces.0.name)" "2 a.rep"
done

t "-v takes a level only when a lone digit follows"
mdriver -v 0 t.rep
same "$(wc -l <out | tr -d ' ')" 1
cp t.rep 12
mdriver -v 12
says_line "12 +yes +25.0% .*"

t "-l adds libc; letters combine"
mdriver -Vlga t.rep
says "Results for libc malloc:"
says_line "correct:1"

t "-A ends with Autolab's line"
mdriver -A t.rep
tail -n 1 out >last
expect is_true "$(json 'scores.Autograded Score' last) >= 15"

t "-c does not time"
mdriver --json -c t.rep
same "$(first valid) $(first kops) $(first score)" "true null null"

t "--align 16 rebuilds mm.c, and its checker agrees at every step"
mdriver --align 16 -D -c "$KIT/traces/gen-realloc-resize.rep"
exits 0

t "-g exits 0 once it has printed a grade"
mdriver -g --max-heap 4K t.rep
exits 0
says_line "perfidx:0"
says_line "Terminated with 1 errors"

t "--peer times another allocator in the same table"
mdriver --json --peer empty t.rep
same "$(json allocators.1.name) $(json allocators.1.role) $(json allocators.1.util)" "empty peer null"
expect is_true "$(json allocators.1.kops) > 0"

t "--peer refuses a library that has no malloc"
mdriver --peer libm.so.6 t.rep
exits 2
complains "cannot time libm.so.6"

t "--version names each program"
for program in mdriver mmtrace mmgrade; do
    run $RUN "$KIT/$program" --version
    says_line "$program \(malloc lab kit\) [0-9.]+"
done

t "-h explains"
mdriver -h
exits 0
says "--fit FILE.c"

for mistake in --frobnicate -fit mine.c -x -f "--align 12" "--max-heap lots" "-d 7" "-s soon" "-t nowhere" \
    "--rules nonesuch" "--mm nothing.c" "--peer nonesuch.so t.rep"; do
    t "refuses $mistake"
    mdriver $mistake
    exits 2
    complains "$(echo "$mistake" | awk '{ print (NF > 1 ? $2 : $1) }')"
done

if [ -z "$RUN" ] && needs gdb "breakpoints"; then
    t "gdb stops in mm_malloc, and can call the accessors"
    run gdb -nx -batch -ex 'break mm_malloc' -ex run -ex bt -ex 'print GET_SIZE(HDRP(heap_listp))' \
        --args "$KIT/mdriver" t.rep
    says "mm_malloc (size="
    says_line '\$1 = 8'
    t "gdb knows mm.c's own functions before the run, in the kit's folder"
    run sh -c 'cd "$KIT" && gdb -nx -batch -ex "break coalesce" -ex run -ex "print heap_listp" --args ./mdriver "$0"' "$TINY"
    expect matches out "^Breakpoint 1[.0-9]*, .*coalesce .* at mm.c:"
    says_line '\$1 = 0x800000008 .*'
    t "gdb stops in a find_fit from another file"
    run gdb -nx -batch -ex 'set breakpoint pending on' -ex 'break next_fit.c:7' -ex run \
        --args "$KIT/mdriver" --fit "$KIT/policies/next_fit.c" t.rep
    expect matches out "Breakpoint 1.* at .*next_fit.c:[0-9]"
fi

if ! is_32_bit && [ "${KIT_CC#musl}" = "$KIT_CC" ] && needs valgrind "memcheck"; then
    t "valgrind runs it in one process, and finds nothing"
    run valgrind -q --error-exitcode=9 "$KIT/mdriver" t.rep
    exits 0
    complains "staying in one process"
fi

t "a page is written through a link, which stays one"
ln -s target.html link.html
mdriver --html link.html t.rep
expect [ -L link.html ]
expect contains target.html "<script"

t "a suggested command can be pasted into a shell"
trace "it's.rep" "a 0 8" "a 1 8" "a 2 8" "a 3 8" "a 4 77"
FAULT=null mdriver --mm "$FIXTURES/faulty.c" "it's.rep"
eval "set -- $(sed -n 's/.*--shrink small.rep //p' out)"
same "$1" "it's.rep"

t "the peak is at the first request that reaches it"
trace peak.rep "a 0 8" "f 0" "a 1 8"
mmtrace info peak.rep
says "at line 1"

t "a trace's ratio to libc is its speed over libc's"
mdriver --json -l --cost steps t.rep
same "$(json allocators.1.traces.0.kops | cut -d . -f 1)" 88888 # 4000 steps a microsecond, 45 a request
expect is_true "($(first traces.0.libc_ratio) * 88888.9 / $(first traces.0.kops) - 1) ^ 2 < 1e-9"
