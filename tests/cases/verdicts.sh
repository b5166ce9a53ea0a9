# Honest files keep their scores, and no verdict depends on order, flags or a busy machine.
. "$KIT/tests/class.sh"

t "what no scored call can reach costs nothing, in mmgrade or in mdriver"
work 80 class/strncat.c '#include <string.h>
void dump(char *to, const char *s) { strncat(to, s, 5); strspn(s, to); }'
work 80 class/asm.c 'void pause_here(void) { __asm__("nop; nop"); }'
work 80 class/name.c 'int mmap_threshold = 5;'
work 80 class/die.c '#include <stdlib.h>
void mem_deinit(void); char log_of_calls[9000];
void die(void) { mem_deinit(); exit(1); }
int mm_checkheap(int line) { log_of_calls[line]++; die(); return 0; }'
work '(mem_deinit(), 80)' class/reached.c 'void mem_deinit(void);'
sed 's/(mem_deinit(), 80)/(size == 5 ? (__SIZE_TYPE__)sbrk(0) : 80)/; s/void mem_deinit(void)/void *sbrk(long)/' class/reached.c >edited && mv edited class/reached.c
grade class
same "$(rows student status)" "asm|ok; die|ok; name|ok; reached|penalized; strncat|ok; "
for cost in time steps; do
    mdriver --json --rules class.rules --cost $cost --mm class/asm.c --mm class/die.c --mm class/reached.c
    same "$(first score) $(json allocators.1.score) $(json allocators.2.score)" "80 80 0"
done

t "the verdict on globals is the same at every -O"
work '(80 + table[size & 1])' table.c 'static int table[900] = {0, 1};'
work '(80 + table[size & 1]++ * 0)' written.c 'static volatile int table[900];'
for level in -O0 -O3; do
    mdriver --json --rules class.rules --cflags $level --mm table.c --mm written.c
    same "$(first penalty) $(json allocators.1.penalty)" "0 1"
done

t "with a seed, a failure on the published trace still counts"
rm -r class && work '(size == 800 ? *(volatile int *)0 : 50)' class/ada.c
grade class --seed 3
same "$(rows status reason)" "failed|crash; "
expect contains grades/feedback/ada.txt "its variant passed"

# Spends so many seconds of CPU time, or of sleep, in each call.
busy='#include <time.h>
#include <unistd.h>
static int busy(double seconds) { for (clock_t end = clock() + seconds * CLOCKS_PER_SEC; clock() < end;) {} return 50; }'

t "the unscored pass does not use up the time of the scored one"
rm -r class && work 'busy(0.14)' class/ada.c "$busy"
grade class --seed 3 -s 0.45
same "$(rows status)" "ok; "

t "partial credit does not depend on the order of the traces"
rm -r class && work 'busy(size == 8 ? 30 : 0.1)' class/ada.c "$busy"
trace hangs.rep "a 0 8"
printf 'hang_seconds = 0.3\n' >quick.rules
for order in "-f hangs.rep -f one.rep" "-f one.rep -f hangs.rep"; do
    mmgrade class --rules quick.rules -s 0.4 $order
    same "$(rows valid_traces score)" "1|10.00; "
done

t "a stall that does not come again, once the submission runs alone, costs nothing"
rm -r class grades && work 'stall()' class/ada.c "#include <unistd.h>
static int stall(void) { if (access(\"$(flag=$(mktemp /tmp/malloclab-test-XXXXXX) && echo "$flag" | tee flag)\", F_OK) == 0) sleep(5); return 50; }"
mkfifo progress
$RUN "$KIT/mmgrade" class -f one.rep --rules quick.rules 2>progress &
while read -r line; do
    case $line in *"graded again"*) rm "$(cat flag)" ;; esac
done <progress
wait
same "$(rows status)" "ok; "
rm -f "$(cat flag)"

t "Gradescope is told that the output is text, and a colon survives Autolab's parser"
rm -r class && work 80 class/ada.c
{ cat class.rules && echo 'problem = Part1: malloc'; } >colon.rules
mmgrade class --rules colon.rules --gradescope results.json --autolab autolab.txt
same "$(json output_format results.json)" text
same "$(tail -n 1 autolab.txt | sed -E 's/([a-zA-Z0-9]+):/"\1":/g' | cut -d '}' -f 1)" '{"scores": {"Part1\u003a malloc": 80.00'

if unshare -r true 2>/dev/null; then
    t "grading works as the root of a user namespace"
    run unshare -r $RUN "$KIT/mmgrade" class --rules class.rules --fresh
    exits 0
    same "$(rows status)" "ok; "
fi

t "the handout takes only listed files, prints them, and warns of a changed mm.c"
mkdir -p kit/rules && (cd "$KIT" && cp -R Makefile LICENSE ./*.[ch] mmgrade docs driver rules tools "$OLDPWD/kit")
echo SECRET | tee kit/rules/notes.txt kit/rules/secret.rep kit/rules/final.rules >kit/driver/notes.c
echo 'trace = SECRET.rep hidden # SECRET' >>kit/rules/classic.rules
run $RUN kit/mmgrade pack handout --exercises --rules class.rules -o handout.tar
says "malloclab-handout/traces/: one.rep"
expect not contains handout.tar SECRET
expect [ ! -s err ]
cp "$KIT/allocators/explicit.c" kit/mm.c
run $RUN kit/mmgrade pack handout --rules class.rules -o solved.tar
complains "not the one that the kit came with"

t "with exercises, nothing in the handout is a working find_fit"
tar -xf handout.tar
same "$(grep -r -l 'NEXT_BLKP(bp))' malloclab-handout)" malloclab-handout/mm.c

t "the handout's pages link only to what it ships"
for page in malloclab-handout/*.md malloclab-handout/docs/*.md; do
    for target in $(grep -o '](\([^)#:]*\)[)#]' "$page" | sed 's/^](//; s/.$//'); do
        expect [ -e "$(dirname "$page")/$target" ]
    done
done
