# Reads bugs.txt, for the tests and the benchmarks. KIT is the kit's top folder.

# Prints the headings: number, file, function, description.
bug_list() { sed -n 's/^== //p' "$KIT/tests/bugs/bugs.txt"; }

# `bug_apply NUMBER OUTPUT` fails if any line of the patch has come to change nothing.
bug_apply() {
    cp "$KIT/$(bug_list | awk -v n="$1" '$1 == n { print $2 }')" "$2"
    awk -v n="$1" '$1 == "==" { on = $2 == n; next } on' "$KIT/tests/bugs/bugs.txt" |
        while IFS= read -r edit; do
            sed -e "$edit" "$2" >"$2.new"
            cmp -s "$2" "$2.new" && exit 1
            mv "$2.new" "$2"
        done
}

# Does the first failure in the report on stdin name the function? The listing of the heap does
# not count, since it names whoever wrote nearby, and nor do quoted source lines.
report_names() {
    awk '/^  the heap there/ { skip = 1; next } /^  [a-z]/ { skip = 0 } /^$/ { exit }
        !skip && /^ / { sub(/:[0-9]+    .*/, ""); print }' | grep -w -q -e "$1"
}
