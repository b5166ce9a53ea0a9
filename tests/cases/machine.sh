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

    t "memory that runs out on a trace names the trace"
    run sh -c 'ulimit -v 100000 && awk "BEGIN { for (;;) print \"f -1\" }" | "$0" /dev/stdin' "$KIT/mdriver"
    exits 2
    complains "/dev/stdin: out of memory"

    t "a mem_sbrk that the system refuses gives no verdict"
    trace big.rep "a 0 90000000"
    run sh -c 'ulimit -d 80000 && exec "$@"' - "$KIT/mdriver" big.rep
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

t "the compiler's quote of the source is not taken for its own words"
sed 's/^    coalesce(ptr);/    fprintf(stderr, "out of memory: undefined reference\\n")\
&/' "$KIT/mm.c" >semicolon.c
mdriver --json --mm semicolon.c late.rep
exits 1
expect matches out "it did not compile: semicolon.c:[0-9]+:[0-9]+: error: expected"

t "under a limit on the size of files, a good submission gets no grade"
rm -r grades
run sh -c 'ulimit -f 200 && exec "$@"' - $RUN "$KIT/mmgrade" class -f late.rep
exits 2
complains "no room for the compiler's files"
expect [ ! -e grades/grades.csv ]

# `too_large LIMIT COMMAND...`: the last word is the file.
too_large() {
    limit=$1
    shift
    t "$* is refused as too large"
    "$@"
    exits 2
    for file; do :; done
    expect matches err "$file.* too large: the limit for .* is $limit"
}
dd if=/dev/zero of=huge bs=1048576 count=0 seek=4000 2>/dev/null
too_large "4 MiB" mdriver late.rep --mm /dev/zero
too_large "4 MiB" mdriver late.rep --fit huge
too_large "1 MiB" mdriver late.rep --rules ./huge
too_large "3 GiB" mdriver huge
too_large "16 MiB" mmgrade class -f late.rep --gradebook huge

t "an interrupt leaves no scratch folder, and none of the compiler's files"
mkdir temporary
cat >slow-cc <<END
#!/bin/sh
case "\$*" in *" -c "*) : >"\$TMPDIR/leftover" && : >"$PWD/compiling" && sleep 120 ;; esac
exec $KIT_CC "\$@"
END
chmod +x slow-cc
TMPDIR=$PWD/temporary $RUN "$KIT/mdriver" --cc ./slow-cc late.rep &
driver=$!
expect eventually test -e compiling
expect [ -n "$(find temporary -name leftover)" ]
kill -TERM $driver
wait $driver 2>/dev/null
same "$(ls temporary)" ""
