#!/bin/sh
# The waits that users have, as ratios to an earlier commit: waits.sh COMMIT [WAIT...]
# The two kits take turns, and the best of three counts; the tests run once. It needs GNU time.
# shellcheck source=bench/lib.sh
. bench/lib.sh
commit=${1:?name the commit to compare with}
shift
[ $# -gt 0 ] || set -- first_run debug edit memory tests

mkdir "$WORK/before" "$WORK/now"
git archive "$commit" | tar xf - -C "$WORK/before"
git ls-files -z | xargs -0 tar cf - | tar xf - -C "$WORK/now"

first_run() {
    make clean >/dev/null
    rm -rf "$MDRIVER_CACHE"
    seconds sh -c 'make && ./mdriver -V'
}
debug() {
    echo "int debugged_$round(void) { return 0; }" >>mm.c
    seconds sh -c 'make debug && make'
}
edit() {
    ./mdriver --cost steps traces/tiny-fit.rep >/dev/null 2>&1
    echo "int edited_$round(void) { return 0; }" >>mm.c
    seconds sh -c 'make && ./mdriver --cost steps'
}
memory() {
    [ -e "$WORK/long.rep" ] ||
        ./mmtrace gen random --ops 10000000 --live 1000000 --max-size 128 -o "$WORK/long.rep"
    command time -o "$WORK/peak" -f %M ./mdriver --mm bench/constant.c --max-heap 1G \
        -c "$WORK/long.rep" >/dev/null
    echo $(($(cat "$WORK/peak") / 1024))
}
tests() { [ "$round" -gt 1 ] || seconds make test; }

printf '%-10s %8s %8s %6s\n' "" "$commit" now ratio
for wait; do
    for round in 1 2 3; do
        for kit in before now; do
            (cd "$WORK/$kit" && export MDRIVER_CACHE="$WORK/$kit.cache" && cp mm.c "$WORK/mm.c" &&
                make >/dev/null && "$wait" >>"$WORK/$wait.$kit" && cp "$WORK/mm.c" mm.c)
        done
    done
    best() { sort -n "$WORK/$wait.$1" | head -n 1; }
    echo "$wait $(best before) $(best now)" | awk '{ printf "%-10s %8s %8s %6.2f\n", $1, $2, $3, $3 / $2 }'
done
