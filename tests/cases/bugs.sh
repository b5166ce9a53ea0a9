# Every bug of tests/bugs/bugs.txt, on a few of the default traces.
. "$KIT/tests/bugs/bugs.sh"
set -- "$KIT"/traces/tiny-*.rep "$KIT/traces/sed.rep" "$KIT/traces/gen-realloc-resize.rep" \
    "$KIT/traces/gen-coalescing.rep"
printf 'hang_seconds = 0.3\n' >quick.rules
among() { case " $2 " in *" $1 "*) ;; *) return 1 ;; esac }

mdriver --json --cost steps "$@"
sound_util=$(first util)

bug_list >list
while read -r number _ function description; do
    t "bug $number: $description"
    expect bug_apply "$number" bug.c
    if among "$number" "3 11 19"; then # these break no rule; they only waste
        mdriver --json --cost steps --mm bug.c "$@"
        exits 0
        expect is_true "$(first util) < $sound_util - 0.05"
        continue
    fi
    # Two links fit in the smallest block anyway, where a pointer takes 4 bytes.
    if is_32_bit && among "$number" "12"; then
        mdriver --mm bug.c -c "$@"
        exits 0
        continue
    fi
    rm -f small.rep
    mdriver -v 0 --rules quick.rules --mm bug.c --shrink small.rep "$@"
    exits 1
    says "first wrong step"
    # These bugs compute a wrong number, which another function then acts on.
    unnamed="2 5 12 $(is_32_bit && echo 7)"
    among "$number" "$unnamed" || expect report_names "$function" <out
    # Bug 25 never reuses memory, and crashes only once enough has been freed.
    contains out "time ran out" || # how far it got then depends on the machine
        expect [ "$(sed -n 3p small.rep)" -le "$(among "$number" 25 && echo 100 || echo 10)" ]
    mdriver --rules quick.rules --mm bug.c small.rep
    exits 1
done <list
