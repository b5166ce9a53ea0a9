# The sets of bugs in tests/bugs, on a few of the default traces. bench/bugs.sh runs them all.
unset MDRIVER_NO_SEARCH
. "$KIT/tests/bugs/bugs.sh"
set -- "$KIT"/traces/tiny-*.rep "$KIT/traces/sed.rep" "$KIT/traces/gen-realloc-resize.rep" \
    "$KIT/traces/gen-coalescing.rep"
printf 'hang_seconds = 0.3\n' >quick.rules
among() { case " $2 " in *" $1 "*) ;; *) return 1 ;; esac }

t "every bug still applies to its allocator"
for number in $(bug_list | cut -d ' ' -f 1); do
    expect bug_apply "$number" bug.c
done
for table in layouts planted held_back; do
    for name in $(row_list $table | cut -d ' ' -f 1); do
        expect row_apply $table "$name" bug.c
    done
done

for file in "$KIT"/tests/bugs/*.c; do
    t "$(basename "$file") gets no suspect and no advice while it is right"
    mdriver --json --mm "$file" "$KIT"/traces/tiny-*.rep
    exits 0
    says '"suspects": []'
    says '"advice": []'
done

mdriver --json --cost steps "$@"
sound_util=$(first util)

bug_list >list
while read -r number _ function description; do
    among "$number" "1 3 6 10 14 16 19 27" || continue
    t "bug $number: $description"
    bug_apply "$number" bug.c
    if among "$number" "3 11 19"; then # These break no rule; they only waste.
        mdriver --json --cost steps --mm bug.c "$@"
        exits 0
        expect is_true "$(first util) < $sound_util - 0.05"
        continue
    fi
    rm -f small.rep
    mdriver --rules quick.rules --mm bug.c --shrink small.rep "$@"
    exits 1
    same "$(rank_of "$function" <out)" 1
    expect [ "$(wc -l <out)" -le 30 ]
    expect [ "$(sed -n 3p small.rep)" -le 10 ]
    mdriver -c small.rep --rules quick.rules --mm bug.c
    exits 1
done <list
