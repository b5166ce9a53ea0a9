# Reading trace files.

# reads NAME CONTENTS OPS PEAK [WEIGHT]
reads() {
    t "reads $1"
    printf "$2" >t.rep
    mdriver --json -c t.rep
    exits 0
    same "$(first traces.0.ops) $(first traces.0.peak_bytes) $(first traces.0.weight)" "$3 $4 ${5:-1}"
}
reads "the classic layout" '20000\n2\n3\n1\na 0 10\na 1 20\nf 0\n' 3 30
reads "a classic weight" '20000\n1\n1\n2\na 0 10\n' 1 10 2
reads "the cmu2013 layout" '3\n2\n2\n1\na 0 10\na 1 20\n' 2 30 3
reads "the cmu2016 layout, without a final newline" '0\n2\n3\n30\na 0 10\na 1 20\nf 1' 3 30 0
reads "a size left out" '1\n3\n4\n0\na 0 72\na 1 \nr 0 5\na 2\n' 4 144
reads "free(NULL), realloc(NULL) and realloc to 0" 'f -1\nr 2 33\nr 2 0\nf 2\na 2 0\nf 2\n' 6 33
reads "reused, unused and leftover ids" '1\n9\n3\n0\na 4 8\nf 4\na 4 16\n' 3 16
reads "what people type" '\357\273\277# mine\r\n\r\nA\t0  10 # first\r\n  F 0\r\n' 2 10
reads "UTF-16" '\377\376a\0 \0000\0 \0009\0\r\0\n\0' 1 9
reads "a header that claims billions of ids" '1\n4000000000\n1\n0\na 3999999999 8\n' 1 8
reads "a request of 50 MiB" 'a 0 52428800\n' 1 52428800
reads "no further than the header counts" '1\n1\n2\n0\na 0 8\nf 0\na 0 9000\n' 2 8
complains "t.rep:7: note: the header counts 2 requests"

# refuses CONTENTS LINE CAUSE
refuses() {
    t "refuses a trace: $3"
    printf "$1" >t.rep
    mdriver "$TINY" t.rep
    exits 2
    expect matches err "^t.rep:$2: .*$3"
    expect [ ! -s out ]
}
refuses 'a 0 8\nf 0\n\nf 0\n' 4 "double free: block 0 was already freed at line 2"
refuses 'a 0 8\r\nf 0\r\nf 7\r\n' 3 "block 7 is freed"
refuses 'f 3\n' 1 "never allocated"
refuses 'a 0 8\na 0 8\n' 2 "still live from line 1"
refuses 'a 0 8\nm 1 8\n' 2 "unknown op 'm'"
refuses '1\n1\n3\n0\na 0 8\n' 5 "cut short: the header counts 3 requests, but 1 follow"
refuses '1\n1\n100000001\n0\nnot read\n' 5 "counts 100000001 requests, and a trace holds at most 100000000"
refuses '20000\n2\na 0 8\n' 3 "header is cut short"
refuses 'a 0 8\nr 0' 2 "size is missing"
refuses 'a 0\n' 1 "size is missing"
refuses 'a 0 -8\n' 1 "size -8 is out of range"
refuses 'a 0 99999999999999999999\n' 1 "out of range"
refuses 'a 4294967296 8\n' 1 "id 4294967296 is out of range"
refuses '1\n2\n1\n0\na 2 8\n' 5 "the header counts 2 ids"
refuses 'a -1 8\n' 1 "only f takes it"
refuses 'a 0 1,024\n' 1 "plain digits, not '1,024'"
refuses 'a 0 8 16\n' 1 "unexpected '16'"
refuses 'a 0 60000000\na 1 60000000\n' 2 "larger than the heap"
refuses 'a 0 8\na 1 18446744073709551615\n' 2 "larger than the heap"
refuses '# nothing\n' 1 "no requests"
refuses '\177ELF\2\1\1\0\0\0' 1 "not a text file"

t "names a trace that is not there"
mdriver -f missing.rep
exits 2
complains "missing.rep: No such file"

t "points to a trace that is in the trace folder"
mdriver -f sed.rep
exits 2
expect matches err "did you mean .*traces/sed.rep"
