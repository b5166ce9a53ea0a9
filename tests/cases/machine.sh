# When the machine is the cause, the allocator is not blamed, and no grade is kept.
trace late.rep "a 0 100" "a 1 77" "f 0"
mkdir class
cp "$KIT/allocators/explicit.c" class/ada.c
limited() { run sh -c 'ulimit -v $0 && exec "$@"' "$@"; }

if [ -z "$RUN" ] && (ulimit -v 500000) 2>/dev/null; then
    t "too little memory to watch a replay is not called undefined behaviour"
    FAULT=scribble limited 500000 "$KIT/mdriver" --mm "$FIXTURES/faulty.c" late.rep
    exits 1
    never_says "undefined behaviour"
    expect matches out "too little memory|faulty.c:[0-9]+"

    t "too little memory for the heap gives no verdict"
    limited 500000 "$KIT/mdriver" --max-heap 1G late.rep
    exits 2
    complains "the system has too little memory"
    expect [ ! -s out ]

    t "nor does a mem_sbrk that the system refuses"
    trace big.rep "a 0 90000000"
    run sh -c 'ulimit -d 40000 && exec "$@"' - "$KIT/mdriver" big.rep
    exits 2
    complains "the system has too little memory"
fi

t "a worker that is killed from outside gives no verdict"
FAULT=killed mdriver --mm "$FIXTURES/faulty.c" late.rep
exits 2
complains "the system killed its process"

t "a compiler that runs out of disk is an error of the grader, with no score, and is not kept"
tools=$(mktemp -d /tmp/malloclab-test-XXXXXX) && chmod 755 "$tools" # The user nobody has to read it.
cat >"$tools/cc" <<END
#!/bin/sh
if [ -e "$tools/full" ] && [ -e mm.c ]; then echo "fatal error: No space left on device"; exit 1; fi
exec $KIT_CC "\$@"
END
chmod 755 "$tools/cc"
: >"$tools/full"
mmgrade class -f late.rep --cc "$tools/cc"
exits 1
expect matches grades/grades.csv "^1,ada,error,,"
rm "$tools/full"
mmgrade class -f late.rep --cc "$tools/cc"
exits 0
expect matches grades/grades.csv "^1,ada,ok,"
rm -r "$tools"
