#!/bin/sh
# grade.sh FOLDER OPTION...: builds the kit, and grades the mm.c found in FOLDER, and nothing else
# of what is there. The paths must be absolute.
set -e
cd "$(dirname "$0")/../../.."
submitted=$1
shift
. ./options.sh

make mmgrade >build.log 2>&1 || { cat build.log && exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/class/student"
if [ -f "$submitted/mm.c" ] && [ ! -L "$submitted/mm.c" ]; then
    source=$submitted/mm.c
else # a zip of the student's whole folder; the path with the fewest folders wins
    source=$(find "$submitted" -path "$PWD" -prune -o -type f -name mm.c -print |
        awk -F / '!best || NF < depth { best = $0; depth = NF } END { print best }')
fi
[ ! -f "$source" ] || cp "$source" "$work/class/student/mm.c"
chmod 700 traces # the submission runs as another user, where there is one
./mmgrade "$work/class" -o "$work/grades" "$@"
