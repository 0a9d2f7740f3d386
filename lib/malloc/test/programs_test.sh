#!/bin/bash
# Real programs give the same output with the replacement preloaded as without.
set -euo pipefail
replacement=$PWD/libfbf_malloc.so
cd "$TEST_TMPDIR"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# The loader only warns when it cannot preload, so the command must also report that it has had a
# mebibyte from fbf.
compare() {
  "$@" >expected
  FBF_STATS=1 LD_PRELOAD=$replacement "$@" >actual 2>errors || fail "$1: $(cat errors)"
  [[ -s expected ]] || fail "$1 printed nothing"
  cmp expected actual || fail "$1 printed something else"
  ! grep -v '^fbf: ' errors || fail "$1 complained"
  local peak
  peak=$(sed -n 's/^fbf: .*(peak \([0-9]*\)).*/\1/p' errors | sort -n | tail -n 1)
  ((peak >= 1 << 20)) || fail "$1 did not run on fbf: $(cat errors)"
}

cat >source.cc <<'END'
#include <map>
#include <string>
int count(std::map<std::string, int>& words, const char* word) { return ++words[word]; }
END
compare g++ -O2 -S -o - source.cc

compare env PYTHONMALLOC=malloc python3 -c '
import concurrent.futures, json, zlib
def build(seed):
    return json.loads(json.dumps({str(i * seed): [i] * (i % 20) for i in range(5000)}))
with concurrent.futures.ThreadPoolExecutor(4) as pool:
    for document in pool.map(build, range(1, 9)):
        print(zlib.crc32(repr(document).encode()))'

compare sqlite3 :memory: '
  CREATE TABLE t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 50000)
    SELECT i, hex(i * 7919 % 10007) AS key FROM n;
  CREATE INDEX by_key ON t(key);
  DELETE FROM t WHERE i % 3 = 0;
  SELECT key, sum(i) FROM t GROUP BY key ORDER BY 2, 1;'

# sort starts threads only for more than 128K lines.
seq 300000 | rev >lines
compare sort --parallel=4 --buffer-size=64M lines

export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
git init --quiet --initial-branch=main .
for step in 3 5 7; do
  head -n 50000 lines | sed "0~${step}00d" >file
  git add file
  git -c user.name=test -c user.email=test@localhost commit --quiet --message="Step $step"
done
compare git log --patch --stat
