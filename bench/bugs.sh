#!/bin/sh
# Runs each set of bugs on the default traces, and prints the table of docs/diagnosis.md.
# Usage: sh bench/bugs.sh [--why] [SET...]. Each bug's own result goes to stderr.
. bench/lib.sh
KIT=$(pwd)
. tests/bugs/bugs.sh

why=
if [ "${1:-}" = --why ]; then
    why=--why
    shift
fi
[ $# -gt 0 ] || set -- bugs layouts planted held_back

# Prints the name, rank, seconds, lines and confidence of one bug; or nothing, if it breaks no rule.
measure() {
    took=$(seconds sh -c './mdriver --mm "$0" $1 || [ $? -eq 1 ]' "$WORK/mm.c" "$why")
    grep -q '^Terminated' "$WORK/out" || return 0
    echo "$1 $(rank_of "$2" <"$WORK/out") $took $(wc -l <"$WORK/out")" \
        "$(grep -c '^Most likely' "$WORK/out" || true)"
}

echo "| Set | Bugs | First | Among three | \"Most likely\" was right | Median seconds | Longest report |"
echo "|---|---|---|---|---|---|---|"
for set in "$@"; do
    if [ "$set" = bugs ]; then
        bug_list | while read -r number _ function _; do
            bug_apply "$number" "$WORK/mm.c"
            measure "$number" "$function"
        done
    else
        row_list "$set" | while read -r name function; do
            row_apply "$set" "$name" "$WORK/mm.c"
            measure "$name" "$function"
        done
    fi | sort -n -k 3 | awk -v set="$set" '{
            print set, $0 | "cat >&2"
            first += $2 == 1; among += $2 > 0; took[NR] = $3
            sure += $5; right += $5 && $2 == 1
            if ($4 > longest) longest = $4
        } END { printf "| %s | %d | %d | %d | %d of %d | %.1f | %d lines |\n",
            set, NR, first, among, right, sure, took[int((NR + 1) / 2)], longest }'
done
