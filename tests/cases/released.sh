# Files that the first release wrote, in tests/released, still open, and its outputs keep their keys.
cp -R "$KIT/tests/released/." .
mkdir -p class/ada class/bob grades
cp "$KIT/mm.c" class/ada/
keys_missing() { grep -o '"[a-z_]*":' "$1" | sort -u | while read -r key; do contains "$2" "$key" || echo "$key"; done; }

t "a released trace and rules file give the released figures"
mdriver -V --json --rules course.rules --cost steps
for key in util util_points traces.0.ops traces.0.peak_bytes traces.0.heap_bytes; do
    same "$(first $key)" "$(json allocators.0.$key mdriver.json)"
done
same "$(keys_missing mdriver.json out)" ""

t "grading over released results keeps every key and column"
cp grades.json grades.csv grades/
mmgrade class --rules course.rules --seed 1
exits 0
same "$(keys_missing grades.json grades/grades.json)" ""
same "$(head -n 1 grades/grades.csv | cut -d , -f 1-13)" "$(head -n 1 grades.csv)"
same "$(cut -d , -f 1-3,7,9 grades/grades.csv)" "$(cut -d , -f 1-3,7,9 grades.csv)"
