#!/bin/sh
# grade.sh FOLDER OPTION...: builds the kit, and grades what a student handed in, which is in FOLDER.
# The paths must be absolute.
set -e
cd "$(dirname "$0")/../../.."
submitted=$1
shift
. ./options.sh

make mmgrade >build.log 2>&1 || { cat build.log && exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/student"
for file in "$submitted"/*; do
    case ${file##*/} in
    kit | autograde.tar | config.h) ;; # The first two are ours, and the course's config.h stands.
    *) [ ! -e "$file" ] || cp -RP "$file" "$work/student/" ;;
    esac
done
chmod 700 traces # the submission runs as another user, where there is one
./mmgrade --one "$work/student" -o "$work/grades" "$@"
