#!/bin/sh
# Grades a packed Canvas download of 200 students, and one of 2,000, each into its gradebook. The
# allocator and the trace are small, so that mmgrade's own cost shows. It needs zip and GNU time.
. bench/lib.sh

for size in 200 2000; do
    mkdir "$WORK/$size"
    echo "Student,ID,Section,Malloc (1)" >"$WORK/book.csv"
    for id in $(seq $size); do
        { echo "int student_$id;" && cat bench/constant.c; } >"$WORK/$size/student_${id}_$((500000 + id))_mm.c"
        echo "Student $id,$id,," >>"$WORK/book.csv"
    done
    (cd "$WORK/$size" && zip -q -r ../$size.zip .)
    command time -o "$WORK/$size.time" -f "%e %M" ./mmgrade "$WORK/$size.zip" -f traces/tiny-split.rep \
        --gradebook "$WORK/book.csv" -o "$WORK/grades$size" 2>"$WORK/err" &
    # GNU time would give the compiler's peak, so mmgrade's own is read while it runs.
    while pid=$(sleep 1 && cat /proc/$!/task/$!/children 2>/dev/null) && [ -n "$pid" ]; do
        peak=$(awk '$1 == "VmHWM:" { print $2 }' /proc/${pid% }/status) || true
    done
    wait
    grep -q "filled $size of $size rows" "$WORK/err"
    echo "$size $(cut -d ' ' -f 1 "$WORK/$size.time") $peak"
done | awk '{ printf "%d students: %.0f s, and mmgrade peaks at %.1f MiB\n", $1, $2, $3 / 1024; took[NR] = $2 }
    END { printf "Ten times the students take %.1f times as long\n", took[2] / took[1] }'
