# For the cases that make up a class. Under these rules, `work N` scores exactly N.
trace one.rep "a 0 800"
printf 'trace_dir = .\ntrace = one.rep\nutil_points = 100\nspeed_points = 0\n' >class.rules
printf 'correctness_points = 0\nperformance_points = 100\n' >>class.rules

# `put FILE TEXT` makes the folders too.
put() { mkdir -p "$(dirname "$1")" && printf '%s\n' "${2:-}" >"$1"; }
# `work SCORE FILE [TOP]`: the score may be a macro that the code in TOP defines.
work() {
    put "$2" "${3:-}
void *mem_sbrk(__INTPTR_TYPE__);
int mm_init(void) { return 0; }
void *mm_malloc(__SIZE_TYPE__ size) { return size > 9999 ? 0 : mem_sbrk(size * 100 / $1); }
void mm_free(void *ptr) {}
void *mm_realloc(void *ptr, __SIZE_TYPE__ size) { return 0; }"
}
# `packed FILE.zip|FILE.tar.gz FOLDER` moves what is in the folder into the archive.
packed() {
    mkdir -p "$(dirname "$1")"
    case $1 in
    *.zip) (cd "$2" && zip -q -r -y "$OLDPWD/packing.zip" .) && mv packing.zip "$1" ;;
    *) tar -czf packing.tgz -C "$2" . && mv packing.tgz "$1" ;;
    esac
    rm -r "$2"
}
grade() { rm -rf grades && mmgrade --rules class.rules "$@"; }

# `rows KEY...` prints those fields of every submission, as "a|b; c|d; ".
rows() {
    row=0 row_count=$(json 'submissions.#' grades/grades.json)
    while [ $row -lt "${row_count:-0}" ]; do
        for key; do json "submissions.$row.$key" grades/grades.json; done | paste -s -d '|' - | tr -d '\n'
        printf '; '
        row=$((row + 1))
    done
}
unused() { tr '\n' ';' <grades/unused.txt; }
# Compares the filled gradebook, byte for byte, with what printf makes of the argument.
filled_is() { printf "$1" >expected.csv && expect cmp expected.csv grades/gradebook.csv; }
