# Where the heap went, and the page. tests/browser.js drives the page itself.

t "the parts of the heap are exact for mm.c"
# 16 bytes before the first payload; blocks of 112, 208 (freed) and 1008; then one of 3008.
trace t.rep "a 0 100" "a 1 200" "a 2 1000" "f 1" "a 3 3000"
mdriver -V --json t.rep
same "$(for part in payload overhead holes tail; do first traces.0.at_peak.$part; done | tr '\n' ' ')" \
    "4100 44 208 3856 "

t "the parts add up to the heap, in every layout"
mdriver -V --json --mm "$KIT/allocators/kr.c" --mm "$KIT/allocators/fast.c" --mm "$KIT/mm.c" \
    "$KIT/traces/sed.rep"
for i in 0 1 2; do
    at() { json "allocators.$i.traces.0.$1"; }
    same "$(($(at at_peak.payload) + $(at at_peak.overhead) + $(at at_peak.holes) + $(at at_peak.tail)))" \
        "$(at heap_bytes)"
    same "$(at at_peak.payload)" "$(at peak_bytes)"
done

t "-V prints the split, and a map of a small trace"
mdriver -V t.rep
says_line "t.rep +8208 +50.0% +0.5% +2.5% +0.0% +0.0% +0.0% +47.0% +94.2%"
says_line " +2  0\\+111\\.+ +malloc\\(200\\)"
says_line " +4  00\.\.2+\.+ +free\(block 1\)"

data_of() { sed -n '/<script id="data"/,/<\/script>/p' "$1" | sed 's/<script id[^>]*>//; s/<\/script>//'; }

t "the page stands alone, and a file's name cannot break out of it"
name='<img src=x onerror=alert(1)><!--"&.rep'
cp t.rep "$name"
mdriver --html page.html "$name"
exits 0
expect not contains page.html "<img"
expect not matches page.html "https?:|src=\"|@import"
data_of page.html >data
same "$(json result.allocators.0.traces.0.ops data) $(json pictures.0.0.blockCount data)" "5 4"

t "a failure is in the page"
trace bad.rep "a 0 100" "a 1 8" "a 2 77"
FAULT=inside run $RUN "$KIT/mdriver" --mm "$FIXTURES/faulty.c" --html page.html bad.rep
exits 1
data_of page.html >data
same "$(json pictures.0.0.fault.op data) $(json pictures.0.0.fault.offset data)" "2 32"

t "the page for a million requests is under 5 MB"
mmtrace gen random --ops 1000000 --live 100000 --max-size 128 -o million.rep
mdriver --mm "$KIT/allocators/fast.c" --html page.html -c million.rep
exits 0
expect [ "$(wc -c <page.html)" -lt 5000000 ]

t "a page that cannot be written is refused before the run"
mdriver --html no/such/page.html t.rep
exits 2
expect [ ! -s out ]
