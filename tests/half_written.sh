#!/bin/sh
# Runs mdriver on seeded, half-written versions of the kit's allocators: half_written.sh FIRST LAST
# It must come to a verdict on each. Build the kit with the sanitizers first, as .ci/run does.
work=$(mktemp -d) || exit 2
trap 'rm -rf "$work"' EXIT
export MDRIVER_CACHE="$work/cache" ASAN_OPTIONS=detect_leaks=0:exitcode=99 UBSAN_OPTIONS=exitcode=99
printf 'hang_seconds = 0.1\n' >"$work/quick.rules"

# Each function is left as it is, emptied, cut short, given a stub's return, or robbed of lines.
half_write() {
    awk -v state="$1" '
        function draw(bound) { state = state * 16807 % 2147483647; return int(state / 64) % bound }
        BEGIN { state = state * 7919 + 1; rarity = 1 + draw(12) }
        depth == 0 && /^[a-zA-Z].*\) \{$/ {
            print; depth = 1; line = 0; cut = draw(12); fate = draw(rarity) ? "keep" : draw(4)
            if (fate == 2) print draw(2) ? "return 0;" : "return;"
            next
        }
        depth == 0 || /^}/ { depth = 0; print; next }
        fate == 0 { next }
        fate == 1 && ++line > cut && /^    [a-z]/ { fate = 0; next }
        fate == 3 && /;$/ && !/ (size_t|char|void|bool|Block) / && draw(3) == 0 { print ";"; next }
        { print }' "$2"
}

passed=0 failed=0 seed=$1 last=$2
while [ "$seed" -le "$last" ]; do
    set -- mm.c allocators/explicit.c allocators/segregated.c allocators/kr.c allocators/fast.c
    shift $((seed % $#))
    half_write "$seed" "$1" >"$work/half.c"
    (
        [ $((seed % 8)) -eq 0 ] || export MDRIVER_NO_SEARCH=1
        ./mdriver -V --rounds 1 --rules "$work/quick.rules" --cflags -fno-sanitize=all \
            --html "$work/page.html" --mm "$work/half.c" traces/tiny-*.rep traces/sed.rep
    ) >"$work/out" 2>&1
    status=$?
    if [ $status -le 1 ] && ! grep -q -e Sanitizer -e 'runtime error' "$work/out"; then
        passed=$((passed + 1))
    else
        failed=$((failed + 1))
        echo "FAIL seed $seed, from $1: status $status"
        grep -A 8 -e Sanitizer: -e 'runtime error' -e '^mdriver:' "$work/out" | head -n 20
    fi
    seed=$((seed + 1))
done
echo "$passed passed, $failed failed"
[ $failed -eq 0 ]
