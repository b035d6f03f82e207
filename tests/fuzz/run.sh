#!/usr/bin/env bash
# Usage: run.sh BUILD [SECONDS]. Runs the fuzzers side by side. Their corpora, logs and any input
# that fails are kept in BUILD/fuzz.
set -euo pipefail
readonly root=$PWD seconds=${2:-1200}
mkdir -p "$1"/fuzz/{model,data,archive}
cd "$1/fuzz"

cp "$root"/examples/*.ssm "$root"/tests/fuzz/*.ssm model
awk '/^```ssm/ { file = "model/manual-" ++count; next } /^```/ { file = "" } file { print >file }' "$root"/docs/*.md
seed() { printf '%b' "$2" >"data/$1"; }
seed plain 't,g,y,v[1]\n1,a,0.5,1\n2,a,NA,2\n1,"b ""c""",1e3,\n'
seed european '# Title\r\n\r\nT;G;Y (kg)\r\n31.01.2020;x;1.234,5\r\n01.02.2020;x;-0,5\r\nTotal;;9\r\n'
seed aligned 't   y\n2020-W05   12%\n2020-W06   (3)\n'
seed dates 't\ty\n2020-03-04T10:00:00+01:00\t1\n2020-03-05 11:30 PM\t2\n'
seed periods 't|y\n1999Q4|1\n2000 Q1|2\nMar 2000|3\n4 March 2000|TRUE\n'
seed wide '\xff\xfet\0,\0y\0\n\x001\0,\x002\0\n\0'
seed partial '# Counts of y\n#        t    y\n 7  1   20  1.5\n#7  2   21  2.5\n'
seed long 't,g,y\n1,a,1\n1,b,2\n2,b,3\n2,b,4\n'
seed joined 't,m,d,y\n2020,12,31,1\n2021,Jan,1,2\n2021,4,30,3\n'
seed spelled 't,y\n202012,1\n202101,2\n202053,3\n'
seed decimal 't,y\n2000.000,1\n2000.083,2\n2000.167,3\n'
seed matrix ',a,b\nb,1,2\na,3,4\n'
seed bare '1 2 3\n4 5 6\n'
seed across 'g,what,2020,2021\na,y,1,2\nb,y,3,\n'
seed records '{"data": [{"t": "2020-01-01", "g": 1, "y": null, "v": [1, 2]}, {"t": "2020-01-02", "g": 1, "y": 2}]}'
seed columns '{"t": [1, 2], "y": {"0": 1.5, "1": NaN}, "columns": ["t", "y"], "data": [[1, 2]]}'
seed lines '{"t": 1, "y": 2, "g": "\\u00e9"}\n{"t": 2, "y": "3", "g": "b"}\n'
seed sheet '<row r="1"><c r="A1" t="inlineStr"><is><t>t</t></is></c><c t="str"><v>y</v></c></row>
<row hidden="1"><c s="1"><v>43831.5</v></c><c t="n"><f>A1</f><v>2</v></c><c t="e"><v>#N/A</v></c>
<c t="s"><v>0</v></c><c t="b"><v>1</v></c><c t="d"><v>2020-01-01</v></c></row>'

for file in "$root"/tests/released/*.motes; do
  tail -c +9 "$file" | head -c -4 >"archive/${file##*/}"
done

fuzz() {
  "../tests/$1_fuzzer" "$1" -max_total_time="$seconds" -max_len="${2:-2048}" -timeout=10 \
    -artifact_prefix="$1-" >"$1.log" 2>&1 || { tail -n 40 "$1.log" && return 1; }
  echo "$1: $(tail -n 1 "$1.log")"
}
fuzz model &
readonly model=$!
fuzz archive 65536 &
status=0
fuzz data || status=1
wait $model || status=1
wait $! && exit $status
