#!/bin/sh
# Runs the files of tests/cases, each in a scratch folder of its own. Start it with `make test`.
KIT=$(pwd)
WORK=$(mktemp -d "${TMPDIR:-/tmp}/malloclab-test-XXXXXX") || exit 2
trap 'rm -rf "$WORK"' EXIT
trap 'exit 130' INT TERM
MDRIVER_CACHE=$WORK/cache
export KIT WORK MDRIVER_CACHE
unset MAKEFLAGS MAKELEVEL MFLAGS

# Some 64-bit kernels cannot start a 32-bit build.
RUN=
./mdriver -h >/dev/null 2>&1 || RUN=qemu-i386
export RUN

[ $# -gt 0 ] || set -- $(cd tests/cases && ls | sed 's/\.sh$//')
for name; do
    mkdir "$WORK/$name"
    (cd "$WORK/$name" && . "$KIT/tests/lib.sh" && . "$KIT/tests/cases/$name.sh" && finish) \
        </dev/null >"$WORK/$name.log" 2>&1 || echo "FAIL $name.sh ended early" >>"$WORK/$name.log"
    grep -v '^ok ' "$WORK/$name.log"
    printf '%-12s %s ok\n' "$name" "$(grep -c '^ok ' "$WORK/$name.log")"
done

count() { cat "$WORK"/*.log | grep -c "^$1 "; }
skipped=$(count skip)
[ "$skipped" -eq 0 ] || echo "$skipped skipped for want of a tool"
echo "$(count ok) passed, $(count FAIL) failed"
[ "$(count FAIL)" -eq 0 ] && [ "$(count ok)" -gt 0 ]
