#!/bin/sh
# Runs five programs that allocate a lot on fast.c, glibc and mimalloc in turns, and prints the best
# wall time and the peak memory of each. It needs GNU time, and skips a program that is missing.
. bench/lib.sh
in=traces/inputs
ROUNDS=${ROUNDS:-5}

# The clock runs inside, so that building the allocator does not count.
timed() {
    case $1 in
    fast.c) shift && ./mdriver --mm allocators/fast.c --run -- time -f '%e %M' -o "$WORK/time" "$@" ;;
    mimalloc) shift && LD_PRELOAD=libmimalloc.so.2 command time -f '%e %M' -o "$WORK/time" "$@" ;;
    glibc) shift && command time -f '%e %M' -o "$WORK/time" "$@" ;;
    esac >/dev/null 2>"$WORK/err"
    ! grep 'cannot be preloaded' "$WORK/err" >&2 && cat "$WORK/time"
}

row() {
    command -v "$1" >/dev/null || return 0
    for _ in $(seq "$ROUNDS"); do
        for allocator in fast.c glibc mimalloc; do
            echo "$allocator $(timed $allocator "$@")"
        done
    done | awk -v name="${1##*/}" 'NF == 3 { if (!($1 in best) || $2 < best[$1]) best[$1] = $2; kib[$1] = $3 }
        function cell(who) { return who in best ? sprintf("%.2f s, %.0f MiB", best[who], kib[who] / 1024) : "-" }
        END { print "|", name, "|", cell("fast.c"), "|", cell("glibc"), "|", cell("mimalloc"), "|" }'
}

printf '| Program | fast.c | glibc | mimalloc |\n|---|---|---|---|\n'
export PYTHONMALLOC=malloc
# A launcher script would add its own processes to the time.
row "$(python3 -c 'import sys; print(sys.executable)' 2>/dev/null || echo python3)" -S -c 'd = {i: [str(i), (i, i + 1)] for i in range(500000)}; print(len(sorted(map(str, d.values()))))'
row perl -e 'my %h; $h{$_} = [$_, "x" x ($_ % 40)] for 1 .. 500000; print scalar keys %h'
row jq -n '[range(100000) | {id: ., tags: [range(. % 5) | tostring]}] | group_by(.tags) | length'
row sqlite3 :memory: '.parameter set @rows 150000' ".read $in/orders.sql"
row gcc -O2 -I. -S -o /dev/null allocators/fast.c
