# mmgrade on a small class.
GOOD=$KIT/allocators/explicit.c
trace one.rep "a 0 2000" "a 1 56" "f 0" "f 1"
trace two.rep "a 0 2000" "a 1 77" "f 0" "f 1"
printf 'hang_seconds = 0.6\ntrace_dir = .\ntrace = one.rep\ntrace = two.rep hidden\n' >our.rules

# `submit FILE CODE` hands in the good allocator, with CODE run at a request for 77 bytes.
submit() {
    mkdir -p "$(dirname "class/$1")"
    CODE=${2:-} awk 'NR == 1 { print "#include <stdlib.h>" } { print }
        /^void \*mm_malloc/ { print "if (size == 77) {" ENVIRON["CODE"] "}" }' "$GOOD" >"class/$1"
}
# `cell STUDENT COLUMN`, for plain names and columns before the reason.
cell() {
    awk -F , -v student="$1" -v column="$2" 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == column) n = i }
        $2 == student { print $n }' grades/grades.csv
}
verdict() { echo "$(cell "$1" status) $(cell "$1" reason)"; }

submit flat.c
submit section/deep/malloclab-handout/mm.c
submit team-2-mm.c "abort();"
submit team-10-mm.c
submit 'Žofia 李.c'
submit '=1+1.c'
submit 'a,"b".c'
submit twin/mm.c
submit twin.c
submit crashes/mm.c "*(volatile int *)0 = 0;"
submit loops/mm.c "for (volatile int i = 0; i < 2000000000; i++) for (volatile int j = 0; j < 20; j++) {}"
submit floods/mm.c 'char s[1 << 18]; for (int i = 0; i < 1 << 18; i++) s[i] = i % 4096 ? "SECRET"[i % 6] : 10;
    for (int i = 0; i < 2000; i++) fwrite(s, 1, sizeof s, stdout);'
submit forks/mm.c "for (int i = 0; i < 4; i++) if (fork() == 0) sleep(20);"
submit eats/mm.c "for (int i = 0; i < 40; i++) { char *volatile p = malloc(64 << 20); p[0] = 1; }"
submit typo/mm.c "nonsense"
submit bomb/mm.c
echo '#include "/dev/zero"' >class/bomb/mm.c
submit root/mm.c "if (geteuid() == 0) abort();"
submit section/nested/lab5/mm.c "FROM_HEADER"
mkdir class/empty class/link class/section/absent class/section/nested/lab5/inc
echo '#define FROM_HEADER' >class/section/nested/lab5/inc/own.h
echo '#include "inc/own.h"' | cat - class/section/nested/lab5/mm.c >joined && mv joined class/section/nested/lab5/mm.c
ln -s ../flat.c class/link/mm.c
find class | sort >before

t "every submission gets a row"
mmgrade class --rules our.rules
exits 0
same "$(json 'submissions.#' grades/grades.json) $(ls grades/feedback | wc -l | tr -d ' ')" "20 20"
find class | sort >after
expect cmp -s before after

t "each layout is found, and the newest version wins"
for student in flat deep nested team twin twin.c root; do
    same "$(cell $student status) $(cell $student correctness)" "ok 20.00"
done

t "the score is correctness and performance, by the index that mdriver gives"
same "$(cell flat score)" "$(awk "BEGIN { printf \"%.2f\", 20 + $(cell flat performance) }")"
mdriver --json --cost steps --rules our.rules --mm class/flat.c
same "$(cell flat perf_index)" "$(awk "BEGIN { printf \"%.2f\", $(first score) }")"
same "$(cell flat performance)" "$(awk "BEGIN { printf \"%.2f\", 0.8 * $(first score) }")"

t "each kind of failure gets its verdict"
same "$(verdict crashes)" "failed crash"
same "$(verdict loops)" "failed hang"
same "$(verdict floods)" "failed output"
same "$(verdict forks)" "penalized calls fork (penalty 100%)"
same "$(cell eats status) $(cell eats valid_traces)" "failed 1"
same "$(cell typo status) $(cell bomb status)" "compile-error compile-error"
same "$(cell empty status) $(cell link status) $(cell absent status)" "missing missing missing"

t "valid traces earn partial credit, but no performance"
same "$(cell crashes score) $(cell crashes performance) $(cell forks score)" "10.00 0.00 0.00"

t "feedback shows the compiler's error, and gives no hidden trace away"
expect matches grades/feedback/typo.txt "^mm.c:[0-9]+:[0-9]+: error"
expect contains grades/feedback/floods.txt "a hidden trace failed: output"
expect not grep -r -q -e two.rep -e SECRET -e 'malloc(77)' grades/feedback

t "names survive, and none is a formula"
expect contains grades/grades.csv ",Žofia 李,ok,"
expect contains grades/grades.csv ",'=1+1,ok,"
expect contains grades/grades.csv ',"a,""b""",ok,'
expect [ -s "grades/feedback/Žofia 李.txt" ]
same "$(json submissions.0.student grades/grades.json)" "=1+1"

t "a second run grades only what changed"
rm -r class/bomb # A file that did not compile is always tried again, and this one is slow.
cut -d , -f 2- grades/grades.csv | grep -v ^bomb, >first.csv
mmgrade class --rules our.rules
same "$(cut -d , -f 2- grades/grades.csv)" "$(cat first.csv)"
complains "15 had not changed"
records=$(ls grades/.records | wc -l)
submit crashes/mm.c
mmgrade class --rules our.rules
same "$(cell crashes status) $(($(ls grades/.records | wc -l) - records))" "ok 1"

rm -r class grades
submit a.c
submit crashes.c "*(volatile int *)0 = 0;"

t "feedback holds the diagnosis; the rules can refuse partial credit"
printf 'partial_credit = no\n' >strict.rules
mmgrade class --rules strict.rules -f one.rep -f two.rep --seed 0 --csv seeded.csv
expect matches seeded.csv "^1,a,ok,.*,-?[0-9]+\.[0-9]+,,a.c,,,,$"
mmgrade class --rules strict.rules -f one.rep -f two.rep
same "$(cell crashes score)" 0.00
expect matches grades/feedback/crashes.txt "Most likely: mm_malloc, mm.c:[0-9]+"

t "a relative path in --cflags works, and a change to that file is a reason to regrade"
submit extra.c "void extra(void); extra();"
extra=$(mktemp -d /tmp/malloclab-test-XXXXXX) && chmod 755 "$extra" # where the user nobody can read it
echo 'void extra(void) {}' >"$extra/extra.c"
ln -s "$extra" near
mmgrade class -f two.rep --cflags near/extra.c
same "$(cell extra status)" ok
echo 'void abort(void); void extra(void) { abort(); }' >"$extra/extra.c"
mmgrade class -f two.rep --cflags near/extra.c
same "$(cell extra status)" failed
rm -r "$extra" class/extra.c

t "the old kits' rules keep the clock"
mmgrade class --rules classic -f one.rep
same "$(json cost grades/grades.json) $(cell a correctness)" "time 0.00"

t "an interrupted run leaves nothing half done, and resumes"
rm -r grades
submit z.c "for (int i = 0; i < 1200; i++) usleep(100000);"
printf 'hang_seconds = 60\n' >patient.rules
$RUN "$KIT/mmgrade" class -j 1 --rules patient.rules -f two.rep 2>progress &
grader=$!
expect eventually contains progress "[2/3]"
kill -TERM $grader
wait $grader 2>/dev/null
submit z.c
expect contains progress "resume"
same "$(ls -A grades/.records | wc -l | tr -d ' ') $(ls grades)" "2 "
mmgrade class --rules patient.rules -f two.rep
complains "2 had not changed"
same "$(cell z status) $(ls -A grades/.records | wc -l | tr -d ' ')" "ok 3"

for mistake in "class -o class/grades" "class --csv class/x.csv" "nowhere" "class --cc no-such-cc" "class -j 0"; do
    t "refuses $mistake"
    mmgrade $mistake
    exits 2
    same "$(ls class | tr '\n' ' ')" "a.c crashes.c z.c "
done
