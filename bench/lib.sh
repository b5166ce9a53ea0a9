# Shared by the benchmarks, which run from the kit's top folder after make.
set -eu
WORK=$(mktemp -d "${TMPDIR:-/tmp}/malloclab-bench-XXXXXX")
trap 'rm -rf "$WORK"' EXIT
trap 'exit 130' INT TERM

# Turns mdriver's JSON into rows of: allocator, trace, weight, ns/op, utilization, score.
# An allocator's own row has the trace "-". mdriver writes one such object a line.
rows() {
    awk 'function field(key,  s) {
            if (!match($0, "\"" key "\": \"?[^,\"}]*")) return "null"
            s = substr($0, RSTART + length(key) + 4, RLENGTH - length(key) - 4)
            sub(/^"/, "", s)
            return s
        }
        function ns() { return field("kops") == "null" ? "null" : 1e6 / field("kops") }
        /"role":/ { who = field("name"); sub(/.*\//, "", who)
                    print who, "-", "-", ns(), field("util"), field("score"); next }
        /"ops":/ { print who, field("name"), field("weight"), ns(), field("util"), "-" }'
}

# Prints --peer options for those that are installed.
peers() {
    for library in libmimalloc.so.2 libtcmalloc_minimal.so.4 libjemalloc.so.2; do
        if ./mdriver -v 0 --peer $library traces/tiny-split.rep >/dev/null 2>&1; then
            printf ' --peer %s' $library
        fi
    done
}

recorded_traces() { ls traces/*.rep | grep -v -e /gen- -e /tiny-; }

# Prints the wall seconds that a command took. Its own output goes to $WORK/out.
seconds() {
    command time -p "$@" >"$WORK/out" 2>"$WORK/err" || { cat "$WORK/err" >&2 && return 1; }
    awk '$1 == "real" { print $2 }' "$WORK/err"
}
