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

t "a global that was not moved along is found, in a function that the replay does not lead to"
row_apply planted last-chunk-stale-after-merge stale.c
mdriver --why --mm stale.c "$@" "$KIT/traces/sqlite.rep"
same "$(rank_of swallow <out)" 1
says "One small change"

t "a struct among the variables does not stop the search"
bug_apply 23 head.c
mdriver --why --mm head.c "$@"
same "$(rank_of list_remove <out)" 1
says "One small change"

t "a function that a macro renames is one suspect, under one name"
{ echo '#define free mm_free' &&
    sed -e 's/^void mm_free(/void free(/' -e 's/set_tags(ptr, GET_SIZE(HDRP(ptr)), false)/set_tags(ptr, GET_SIZE(HDRP(ptr)) + 16, false)/' "$KIT/mm.c"; } >renamed.c
mdriver --why --mm renamed.c "$@"
same "$(rank_of mm_free <out) $(rank_of free <out)" "1 0"
says "One small change"
