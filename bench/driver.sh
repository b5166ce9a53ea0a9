#!/bin/sh
# The driver's own cost: reading and checking long traces, the timed loop, and how well the score
# repeats. Peak memory needs GNU time.
. bench/lib.sh

check() { ./mdriver --mm bench/constant.c --max-heap 1G -c "$@"; }
check traces/tiny-split.rep >/dev/null # builds it

echo "Reading and checking (two replays), best of three:"
for ops in 1000000 10000000; do
    ./mmtrace gen random --ops $ops --live $((ops / 10)) --max-size 128 -o "$WORK/long.rep"
    for _ in 1 2 3; do
        seconds ./mdriver --mm bench/constant.c --max-heap 1G -c "$WORK/long.rep"
    done | sort -n | head -n 1 >"$WORK/$ops"
    echo "  $ops requests, $((ops / 10)) blocks live: $(cat "$WORK/$ops") s"
done
awk "BEGIN { printf \"  ten times the requests take %.1f times as long\\n\", \
    $(cat "$WORK/10000000") / $(cat "$WORK/1000000") }"
if command time -f %M true 2>/dev/null; then
    command time -o "$WORK/peak" -f %M ./mdriver --mm bench/constant.c --max-heap 1G \
        -c "$WORK/long.rep" >/dev/null
    echo "  the larger of its two processes peaks at $(($(cat "$WORK/peak") / 1024)) MiB"
fi

./mdriver --json --mm bench/constant.c --peer empty | rows |
    awk '$1 == "empty" && $2 == "-" { printf "The timed loop alone: %.2f ns a request\n", $4 }'

for _ in 1 2 3 4 5 6 7 8 9 10; do
    ./mdriver --json | rows | awk '$2 == "-" { print $6 }'
done | sort -n | awk 'NR == 1 { low = $1 } END {
    printf "Ten runs of mm.c score from %.2f to %.2f\n", low, $1 }'
