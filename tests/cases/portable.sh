# What stands in for Linux's own tools, and what other systems do differently.
cat >sample.c <<'END'
void *malloc(unsigned long);
static long counts[100];
int shared[16];
const int limits[400] = {1};
long first = 1;
void *touch(int i) { counts[i] += limits[i]; return malloc(counts[i + 1] + shared[i] + first); }
END

if needs clang "object files for other systems"; then
    for target in arm64-apple-macos13 x86_64-apple-macos11 aarch64-linux-gnu i686-linux-gnu; do
        t "names, sizes and calls are read from an object file for $target"
        clang --target=$target -w -fcommon -c sample.c -o sample.o
        run $RUN "$KIT/build/tests/symbols" sample.o
        says_line "malloc undefined 0"
        says_line "counts private writable $([ $target = i686-linux-gnu ] && echo 400 || echo 800)"
        says_line "shared public writable 64"
        says_line "limits public 160[04]"
        says_line "touch public [1-9][0-9]*"
    done

    t "an object file that is cut short is not read past its end"
    for target in arm64-apple-macos13 aarch64-linux-gnu; do
        clang --target=$target -w -c sample.c -o sample.o
        for size in 4 40 70 200 500 900; do
            head -c $size sample.o >short.o
            run $RUN "$KIT/build/tests/symbols" short.o
            expect [ "$status" -le 1 ]
        done
    done
fi

t "with no nm or addr2line, a breach is seen, steps are counted and a line is named"
mkdir bin
for tool in nm addr2line objdump readelf; do
    printf '#!/bin/sh\nexit 127\n' >bin/$tool && chmod +x bin/$tool
done
usual_path=$PATH PATH=$PWD/bin:$PATH
sed 's/^    void \*bp = find_fit(asize);/& static volatile char hoard[5000]; hoard[size % 5000]++;/' "$KIT/mm.c" >hoards.c
mdriver --json --cost steps --mm hoards.c "$TINY"
same "$(first penalty)" 1
expect is_true "$(first traces.0.steps) > 100"
sed 's/^    coalesce(ptr);/    *(volatile int *)8 = 0;/' "$KIT/mm.c" >crashes.c
mdriver --json --mm crashes.c "$TINY"
same "$(first suspects.0.source)" "crashes.c:$(grep -n 'volatile int' crashes.c | cut -d : -f 1)"
PATH=$usual_path

if [ -z "$RUN" ]; then
    t "a stray access that ends in SIGBUS is told with its address"
    # Linux sends that signal for a page that lies past the end of a mapped file.
    { printf '#include <stdio.h>\n#include <sys/mman.h>\n' &&
        sed 's/^    coalesce(ptr);/    *(volatile int *)mmap(0, 4096, PROT_WRITE, MAP_SHARED, fileno(tmpfile()), 0) = 0;/' "$KIT/mm.c"; } >bus.c
    mdriver --json --mm bus.c "$TINY"
    same "$(first traces.0.error.kind) $(first suspects.0.function)" "crash mm_free"
    says "Bus error at an address"
fi
