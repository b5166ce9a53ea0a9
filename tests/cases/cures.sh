# The search for a small change that cures a failure.
. "$KIT/tests/bugs/bugs.sh"
set -- "$KIT"/traces/tiny-*.rep "$KIT/traces/sed.rep"

t "a wrong constant is named, though every line that uses it is right"
row_apply layouts minimum-too-small small.c
mdriver --mm small.c "$@"
expect [ "$(rank_of MIN_BLOCK <out)" -ne 1 ]
says "add --why"
mdriver --why --mm small.c "$@"
same "$(rank_of MIN_BLOCK <out)" 1
says "One small change at line $(grep -n 'define MIN_BLOCK' small.c | cut -d : -f 1)"

t "a missing call is placed, and the cure is not given away"
row_apply layouts right-neighbour-still-listed unlinked.c
mdriver --why -V --mm unlinked.c "$@"
same "$(rank_of merge_neighbours <out)" 1
says "One small change"
never_says "unlink_block(right)"
