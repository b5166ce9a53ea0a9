# What a valid allocator is told: the closing summary, the profile, and the ladder.
good=$KIT/allocators/segregated.c
ladder=$KIT/traces/ladder

# `weak NAME SED` writes NAME.c: segregated.c with one weakness.
weak() {
    sed "$2" "$good" >"$1.c"
    expect not cmp -s "$good" "$1.c"
}
first_reason() { sed -n '/^Most points are lost on/{n;n;p;}' out; }

# lost NAME SED WORDS
lost() {
    t "the summary names this weakness first: $1"
    weak "$1" "$2"
    mdriver --rules ladder --cost steps --mm "$1.c"
    first_reason >reason
    expect contains reason "$3"
}
lost fat-tags 's/define OVERHEAD .*/define OVERHEAD 28/' "tags and padding"
lost big-chunks 's/define CHUNK .*/define CHUNK 1048576/' "grew by more than was needed"
lost moves 's/if (resize_in_place(ptr, needed))/if (false)/' "reallocs that moved"
lost one-class-searched 's/index < CLASS_COUNT && best == NULL/index == class_of(size)/
    s/(follows_free(end) ? size_of(free_block_before(end)) : 0)/0/' "passed over"

t "the summary names a free that does not merge"
sed 's/^    coalesce(ptr);//' "$KIT/mm.c" >unmerged.c
mdriver --cost steps --mm unmerged.c "$KIT/traces/gen-coalescing.rep"
says "were not merged"

t "one stray hole that fits is not blamed for a heap of small ones"
{
    printf '%s\n' "a 0 2000" "a 1 8"
    awk 'BEGIN { for (i = 2; i < 4002; i++) print "a", i, i % 2 ? 16 : 112
                 for (i = 2; i < 4002; i += 2) print "f", i
                 print "f 0"; for (i = 5000; i < 7000; i++) print "a", i, 128 }'
} >stray.rep
sed 's/for (.*bp = heap_listp;/for (char *bp = NEXT_BLKP(NEXT_BLKP(heap_listp));/' "$KIT/mm.c" >skips.c
expect not cmp -s "$KIT/mm.c" skips.c
echo "speed_points = 0" >space.rules
mdriver --rules space.rules --mm skips.c stray.rep
says "holes too small"

t "a search that never tries the last block is told so"
sed 's/GET_SIZE(HDRP(bp)) != 0; bp = NEXT_BLKP(bp)) {/GET_SIZE(FTRP(bp) + WSIZE) != 0; bp = NEXT_BLKP(bp)) {/' \
    "$KIT/mm.c" >last.c
mdriver --cost steps --mm last.c "$KIT/traces/sed.rep"
says "passed over"

t "the profile names a slow loop, with its line, and repeats exactly"
weak walks 's/^    Offset \*list = &lists\[class_of(size_of(block))\];/&\
    for (volatile Offset at = *list; at != 0;) at = links_at(at)->next;/'
mdriver --profile --json --mm walks.c "$KIT/traces/gen-alternating.rep" "$ladder/survivors.rep" "$ladder/tiny-objects.rep"
same "$(first profile.0.function)" list_insert
same "$(first profile_lines.0.source)" "walks.c:$(grep -n 'volatile Offset' walks.c | cut -d : -f 1)"
share=$(first profile_lines.0.share)
mdriver --profile --json --mm walks.c "$KIT/traces/gen-alternating.rep" "$ladder/survivors.rep" "$ladder/tiny-objects.rep"
same "$(first profile_lines.0.share)" "$share"

t "the profile counts a loop's turns"
# The searches test 1 + n headers for n blocks, prologue included: 2, 3, 4 and 5 of them.
trace four.rep "a 0 8" "a 1 8" "a 2 8" "a 3 8"
mdriver --profile --json four.rep
same "$(first profile.0.function) $(first profile.0.turns)" "find_fit 3.5"

t "best fit is held out only where it helps"
mdriver --cost steps -V "$ladder/close-fit.rep" "$KIT/traces/gen-alternating.rep"
ideal=$(awk '$1 == "close-fit.rep" && NF == 10 { print $NF / 100 }' out)
says "A closer fit will not help"
mdriver --json --fit "$KIT/policies/best_fit.c" "$ladder/close-fit.rep" "$KIT/traces/gen-alternating.rep"
expect is_true "$(first traces.0.util) > $ideal - 0.02 && $(first traces.0.util) > 0.9"
expect is_true "$(first traces.1.util) < 0.53"

t "the change since the last run is told to a decimal, and kept out of the folder"
mkdir home
cp "$KIT/mm.c" home/mine.c
mdriver --cost steps --json --mm home/mine.c "$KIT/traces/sed.rep"
before=$(first score)
mdriver --cost steps --mm home/mine.c "$KIT/traces/sed.rep"
never_says "Since the last run"
sed 's/define CHUNKSIZE (1 << 12)/define CHUNKSIZE (1 << 16)/' "$KIT/mm.c" >home/mine.c
mdriver --cost steps --json --mm home/mine.c "$KIT/traces/sed.rep"
change=$(awk "BEGIN { printf \"%+.1f\", $(first score) - $before }")
mdriver --cost steps --mm home/mine.c "$KIT/traces/sed.rep"
says "Since the last run: $change ("
same "$(ls home) $(tail -n 1 out | cut -c 1-10)" "mine.c Perf index"

t "no change is claimed from other traces, or from the clock's noise"
mdriver --mm home/mine.c "$KIT/traces/bc.rep"
never_says "Since the last run"
mdriver --mm home/mine.c "$KIT/traces/bc.rep"
says "Since the last run: no change"

t "the lines for scripts come without a summary"
mdriver -g "$KIT/traces/sed.rep"
never_says "Most points"

t "the ladder climbs, and calibrate puts two allocators where it is told to"
mmgrade calibrate "$KIT/allocators/explicit.c=50" "$good=85" --rules ladder -o course.rules
exits 0
mdriver --rules course.rules --cost steps --json --mm "$KIT/allocators/explicit.c" --mm "$good"
same "$(awk "BEGIN { printf \"%.1f %.1f\", $(json allocators.0.score), $(json allocators.1.score) }")" "50.0 85.0"
mdriver --rules ladder --cost steps --json --mm "$KIT/allocators/explicit.c" --mm "$good" --mm "$KIT/allocators/fast.c"
expect is_true "$(json allocators.0.score) + 5 < $(json allocators.1.score) && $(json allocators.1.score) + 5 < $(json allocators.2.score)"

t "calibrate refuses what cannot be done, and overwrites nothing"
mmgrade calibrate "$good=40" "$good=80" --rules ladder -o same.rules
exits 2
expect contains err "no ramps were found"
mmgrade calibrate "$good" "$good=80" -o same.rules
expect contains err "such as mm.c=30"
mmgrade calibrate "$good=40" "$KIT/mm.c=30" -o course.rules
expect contains err "is there already"
expect [ ! -e same.rules ]

t "two habits from the textbook get a hint"
printf 'static void place(void *bp, size_t asize) {\n    GET(HDRP(bp)) |= 1;\n}\n' >assigns.c
mdriver --place assigns.c four.rep
expect contains err "write PUT(p, GET(p) | 1)"
printf 'static void *place(void *bp, size_t asize) {\n    return bp;\n}\n' >returns.c
mdriver --place returns.c four.rep
expect contains err "bp = place(bp, asize)"

t "-l says why libc has no utilization"
mdriver -l four.rep
says "does not use mem_sbrk"
