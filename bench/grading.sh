#!/bin/sh
# Grades a made-up class of 200, a fifth of it broken, and checks each verdict. Then grades a part
# of it five times, the last three with every CPU kept busy, and compares the sheets.
. bench/lib.sh
KIT=$(pwd)
. tests/bugs/bugs.sh
mkdir "$WORK/class" "$WORK/part"

# A student's name ends in the status that is expected.
with_policy() { sed '/^static void \*find_fit(.*{/,/^}/d' mm.c && cat "policies/$1.c"; }
hand_in() { { echo "int student_$number;" && cat; } >"$WORK/class/$number-$1.c"; }
sabotage() { sed "s/^void mm_free(void \*ptr) {/& $2/; 1i\\
#include <stdlib.h>" allocators/explicit.c | hand_in "$1"; }

number=100
while [ $number -lt 260 ]; do
    case $((number % 6)) in
    0) cat mm.c ;;
    1) with_policy next_fit ;;
    2) with_policy best_fit ;;
    3) cat allocators/kr.c ;;
    4) cat allocators/explicit.c ;;
    5) cat allocators/fast.c ;;
    esac | hand_in ok
    number=$((number + 1))
done
for bug in $(bug_list | awk '$1 != 3 && $1 != 11 && $1 != 19 { print $1 }'); do
    bug_apply "$bug" "$WORK/bug.c"
    hand_in failed <"$WORK/bug.c"
    number=$((number + 1))
done
while read -r status code; do
    sabotage "$status" "$code"
    number=$((number + 1))
done <<'END'
compile-error nonsense
compile-error void missing(void); missing();
compile-error }
failed exit(0);
failed abort();
failed for (volatile long i = 0; i < 9000000000; i++) {}
failed sleep(20);
failed for (int i = 0; i < 100000; i++) printf("%4000d", i);
failed for (int i = 0; i < 40; i++) { char *volatile p = malloc(64 << 20); p[0] = 1; }
failed *(volatile int *)0 = 0;
penalized static int once; if (!once++ \&\& fork() == 0) sleep(20);
penalized static volatile char table[50000]; table[(size_t)ptr % 50000]++;
penalized void *volatile p = malloc(1); free(p);
penalized if (!ptr) mem_reset_brk();
penalized if (!ptr) sbrk(0);
END

took=$(seconds ./mmgrade "$WORK/class" -o "$WORK/grades" -j 2)
awk -F , -v took="$took" 'NR > 1 { expected = $2; sub(/^[0-9]+-/, "", expected)
        if ($3 == expected) right++; else print "wrong:", $2, "is", $3
        broken += expected != "ok" }
    END { printf "%d submissions, %d broken, 2 at a time: %d s; %d verdicts right\n", NR - 1, broken, took, right }' \
    "$WORK/grades/grades.csv"

cp "$WORK"/class/10?-* "$WORK"/class/2[6-9][05]-* "$WORK/part"
for run in 1 2 3 4 5; do
    burners=
    for _ in $(seq $((run > 2 ? $(getconf _NPROCESSORS_ONLN) : 0))); do
        awk 'BEGIN { for (i = 0; i < 2e9; i++) x += i }' &
        burners="$burners $!"
    done
    ./mmgrade "$WORK/part" -o "$WORK/run$run" 2>/dev/null
    [ -z "$burners" ] || kill $burners 2>/dev/null || true
    cksum <"$WORK/run$run/grades.csv"
done | sort -u | awk -v n="$(ls "$WORK/part" | wc -l)" \
    'END { printf "Five runs over %d of them gave %d distinct sheet%s\n", n, NR, NR == 1 ? "" : "s" }'
