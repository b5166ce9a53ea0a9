# --shrink.
cp "$FIXTURES/faulty.c" .
trace late.rep "a 0 100" "a 1 77" "a 2 8" "a 3 8" "a 4 8" "f 2" "f 0"
cp late.rep again.rep

t "--shrink finds the fewest requests and the smallest sizes"
faulty scribble --shrink small.rep late.rep
same "$(tr '\n' ' ' <small.rep)" "4096 2 2 1 a 0 1 a 1 77 "

t "--shrink keeps to the kind of failure"
trace kinds.rep "a 0 100" "a 1 77"
faulty inside --shrink same.rep kinds.rep # Alone, the second request would fail in another way.
faulty inside --json same.rep
same "$(first traces.0.error.kind)" overlap

t "--shrink writes nothing when nothing fails, and never over an input"
faulty "" --shrink none.rep late.rep
expect [ ! -e none.rep ]
faulty scribble --shrink late.rep late.rep
exits 2
expect cmp -s late.rep again.rep
faulty scribble --html again.rep late.rep
exits 2
faulty scribble --shrink again.rep late.rep
expect cmp -s late.rep again.rep.old

t "--shrink loses no earlier backup either"
echo "a 0 5" | tee typed >again.rep
faulty scribble --shrink again.rep late.rep
expect cmp -s late.rep again.rep.old
expect cmp -s typed again.rep.old2
