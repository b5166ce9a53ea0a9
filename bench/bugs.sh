#!/bin/sh
# Runs each bug of tests/bugs/bugs.txt on the default traces, and prints docs/diagnosis.md's table.
. bench/lib.sh
KIT=$(pwd)
. tests/bugs/bugs.sh

echo "| # | Bug | In | Caught as | Report names it | Shrinks to | Seconds |"
echo "|---|---|---|---|---|---|---|"
bug_list | while read -r number _ function description; do
    bug_apply "$number" "$WORK/mm.c"
    rm -f "$WORK/small.rep"
    took=$(seconds sh -c './mdriver -v 0 --mm "$0" || [ $? -eq 1 ]' "$WORK/mm.c")
    names=no
    report_names "$function" <"$WORK/out" && names=yes
    kinds=$(./mdriver --json --mm "$WORK/mm.c" --shrink "$WORK/small.rep" 2>/dev/null |
        sed -n 's/.*"kind": "\([a-z-]*\)".*/\1/p' | sort -u | paste -s -d ' ' -)
    ops=-
    [ ! -f "$WORK/small.rep" ] || ops=$(sed -n 3p "$WORK/small.rep")
    [ -n "$kinds" ] || names=-
    echo "| $number | $description | \`$function\` | ${kinds:-valid} | $names | $ops | $took |"
done | awk -F ' *\\| *' '{ print; caught += $5 != "valid"; named += $6 == "yes"
        small += $7 != "-" && $7 <= 10; if ($8 > slowest) slowest = $8 }
    END { printf "\nOf %d: %d caught, %d named, %d shrunk to 10 requests or fewer; slowest run %.1f s\n",
        NR, caught, named, small, slowest }'
