# shellcheck shell=sh disable=SC2086
# No global name of the driver, libc or libm does any harm in an allocator.
trace t.rep "a 0 100" "a 1 3000" "f 0" "r 1 5000" "a 2 8"
printf 'instant_points = 10\nmax_globals = none\n' >logs.rules # This takes the worker's own log.

# The names of the driver and of all that it calls, and those of the libraries that it runs with.
for file in "$KIT/build/mdriver" $(ldd "$KIT/mdriver" 2>/dev/null | awk '$1 ~ /^lib[cm][.]/ { print $3 }'); do
    $RUN "$KIT/build/tests/symbols" "$file" | cut -d ' ' -f 1
    nm -D "$file" 2>/dev/null | awk '{ sub(/@.*/, "", $NF); print $NF }'
done | grep -E '^[a-zA-Z][a-zA-Z0-9_]*$' | grep -v -x -e mem_sbrk -e mmkit_allocator | sort -u >names

cat >plain.c <<'END'
void *mem_sbrk(__INTPTR_TYPE__);
int mm_init(void) { return 0; }
void *mm_malloc(__SIZE_TYPE__ size) { return size > 9999 ? 0 : mem_sbrk((size + 15) / 16 * 16); }
void mm_free(void *block) {}
void *mm_realloc(void *block, __SIZE_TYPE__ size) { return mem_sbrk(size), block; }
END
figures() {
    mdriver --json --rules logs.rules --cflags "-w -O0 -fno-builtin" "$@" t.rep
    echo "$(first valid) $(first util) $(first util_i) $(first penalty) $(first traces.0.steps) $(first 'advice.#')"
}

t "every such name can be a global of the allocator"
for name in log heap_begin is_alignment srand read main; do
    expect grep -q -x $name names
done
sed -E 's/^(log|exp|read|write|srand|main|is_alignment)$/int &(void) { return 0; }/; s/^[^ ]*$/char *&;/' names |
    cat plain.c - >named.c
for options in "--cost steps" "--cost time" --no-fork; do
    usual=$(figures $options --mm plain.c)
    same "${usual%% *}" true
    same "$(figures $options --mm named.c)" "$usual"
done
