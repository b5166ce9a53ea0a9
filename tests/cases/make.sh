# The Makefile, in a copy of the kit.
mkdir kit
(cd "$KIT" && cp -R Makefile ./*.c ./*.h allocators docs driver policies rules tools traces "$OLDPWD/kit")
remake() { run make -C kit CC="$KIT_CC" CFLAGS=-O0 "$@"; }
trace t.rep "a 0 8" "a 1 8"

t "make MM= links a file of another dialect, from an odd path"
{ echo "#define CMU2016" && cat "$FIXTURES/dialect.c"; } >"old 'one'.c"
remake MM="$PWD/old 'one'.c"
exits 0
run $RUN kit/mdriver --json t.rep
same "$(first traces.0.heap_bytes)" 64

t "plain make goes back to mm.c, and then has nothing to do"
remake
run $RUN kit/mdriver --json t.rep
same "$(first traces.0.heap_bytes)" 4112
remake
never_says LINK

t "mdriver notices that mm.c was edited, and make picks it up"
sed 's/(1 << 12)/(1 << 10)/' "$KIT/mm.c" >kit/mm.c
run $RUN kit/mdriver t.rep
complains "run make"
remake
run $RUN kit/mdriver --json t.rep
same "$(first traces.0.heap_bytes)" 1040

t "the alignment can be set in config.h, by either name"
trace odd.rep "a 0 9" "a 1 9" "a 2 9"
for edit in 's/define MM_ALIGNMENT 8/define MM_ALIGNMENT 16/' 's/define ALIGNMENT MM_ALIGNMENT/define ALIGNMENT 16/'; do
    sed "$edit" "$KIT/config.h" >kit/config.h
    remake
    run $RUN kit/mdriver --json odd.rep
    same "$(json align) $(first valid)" "16 true"
done

t "the installed kit runs from any folder, without the checkout"
remake install DESTDIR="$PWD/stage area" PREFIX=/opt/lab
exits 0
mv kit gone
bin="$PWD/stage area/opt/lab/bin"
run $RUN "$bin/mdriver" --json --fit "$KIT/policies/next_fit.c" --rules default
same "$(first valid) $(first traces.0.name)" "true awk.rep"
run $RUN "$bin/mmtrace" record -o ls.rep -- ls
exits 0
mv gone kit

t "make debug turns assertions on"
printf 'static void *find_fit(size_t asize) { return asize ? heap_listp : NULL; }\n' >used.c
remake debug
run $RUN kit/mdriver --json --fit used.c t.rep
same "$(first traces.0.error.kind)" abort
