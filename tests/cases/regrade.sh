# What a second run of mmgrade keeps, and what it grades again.
trace t.rep "a 0 2000" "a 1 56" "f 0" "f 1"
mkdir -p class/ada
cp "$KIT/allocators/explicit.c" class/ada/mm.c
util() { json submissions.0.util grades/grades.json; }
status_now() { json submissions.0.status grades/grades.json; }
# Changes the stored grade, so that it shows whether the next run takes it or works it out again.
tamper() {
    for record in grades/.records/*; do
        { printf 'kept-' && cat "$record"; } >record && mv record "$record"
    done
}
regrades() {
    t "$1 is a reason to grade again"
    shift
    tamper
    mmgrade class "$@"
    same "$(status_now)" ok
}

t "an unchanged submission keeps its stored grade"
mmgrade class -f t.rep --seed 1
tamper
mmgrade class -f t.rep --seed 1
same "$(status_now)" kept-ok
complains "1 had not changed"

regrades "--fresh" -f t.rep --seed 1 --fresh
regrades "another seed" -f t.rep --seed 2
trace t.rep "a 0 2008" "a 1 56" "f 0" "f 1"
regrades "a trace's contents" -f t.rep --seed 2
regrades "a change of rules" -f t.rep --seed 2 --align 16
regrades "a time limit" -f t.rep --seed 2 --align 16 -s 99

t "a header found through --cflags -I is a reason to grade again"
headers=$(mktemp -d /tmp/malloclab-test-XXXXXX) && chmod 755 "$headers" # The user nobody reads it.
sed 's/^#define CHUNK 4096/#include "chunk.h"/' "$KIT/allocators/explicit.c" >class/ada/mm.c
mmgrade class -f t.rep --cflags "-I$headers"
same "$(status_now)" compile-error
echo '#define CHUNK 4096' >"$headers/chunk.h"
mmgrade class -f t.rep --cflags "-I$headers"
same "$(util)" 0.5019
echo '#define CHUNK 8192' >"$headers/chunk.h"
mmgrade class -f t.rep --cflags "-I$headers"
same "$(util)" 0.2515
rm -r "$headers"

t "a submission keeps all of its files, however many"
for i in $(awk 'BEGIN { for (i = 100; i < 250; i++) print i }'); do : >class/ada/a$i.h; done
mkdir -p class/ada/z/y/x/w
echo '#include "z/y/x/w/deep.h"' >class/ada/chunk.h
echo '#define CHUNK 4096' >class/ada/z/y/x/w/deep.h
mmgrade class -f t.rep
same "$(status_now)" ok
