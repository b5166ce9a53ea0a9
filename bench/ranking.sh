#!/bin/sh
# How well counted steps rank allocators against the clock, on the default traces. Arguments are
# more allocators to rank beside the kit's own.
. bench/lib.sh

for allocator in mm.c allocators/*.c "$@"; do
    set -- "$@" --mm "$allocator"
done
while [ "$1" != --mm ]; do shift; done
for cost in time steps; do
    {
        ./mdriver --json --cost $cost --fit policies/next_fit.c --fit policies/best_fit.c "$@" || true
        ./mdriver --json --cost $cost --place policies/no_splinters.c
    } 2>/dev/null | rows | awk '$2 == "-" { print $4, $1 }' >"$WORK/$cost"
done
paste -d ' ' "$WORK/time" "$WORK/steps" | grep -v null | sort -n | awk '
    { clock[NR] = $1; steps[NR] = $3; name[NR] = $2 }
    END {
        printf "%-16s %10s %5s %10s %5s\n", "", "clock ns", "rank", "steps ns", "rank"
        for (i = 1; i <= NR; i++) {
            rank = 1
            for (j = 1; j <= NR; j++) rank += steps[j] < steps[i]
            squares += (rank - i) ^ 2
            printf "%-16s %10.1f %5d %10.1f %5d\n", name[i], clock[i], i, steps[i], rank
        }
        printf "Spearman correlation over %d allocators: %.3f\n", NR, 1 - 6 * squares / (NR * (NR * NR - 1))
    }'
