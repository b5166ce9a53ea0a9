#!/bin/sh
# Grades one class with the kernel's confinement and without, in turns, and prints the ratio.
# The argument is the size of the class. It needs `make build/tests/lacking`.
# shellcheck source=bench/lib.sh
. bench/lib.sh

mkdir "$WORK/class"
for id in $(seq "${1:-200}"); do
    { echo "int student_$id;" && cat allocators/segregated.c; } >"$WORK/class/s$id.c"
done
for lacks in nothing landlock,seccomp landlock,seccomp nothing; do
    took=$(seconds build/tests/lacking "$lacks" ./mmgrade "$WORK/class" --rules balanced --fresh -o "$WORK/grades")
    echo "$lacks $took $(grep -o '"confined": [a-z]*' "$WORK/grades/grades.json")"
done | awk '{ sum[$4] += $2 / 2 }
    END { printf "confined %.1f s, not confined %.1f s, ratio %.2f\n", sum["true"], sum["false"], sum["true"] / sum["false"] }'
