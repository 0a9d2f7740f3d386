#!/bin/bash
# usage: imports_test.sh LOCKING_LIBRARY LIBRARY...
# No LIBRARY may import a way to wait for another thread. The first argument does, as a control.
set -euo pipefail

# `syscall` is how a program reaches a futex. After a dlopen(), `__tls_get_addr` may take the
# loader's lock, or call malloc.
readonly waits='mutex|futex|guard_|_once|once_|rwlock|_spin_|_cond_|condition_var|barrier|^sem_|^mtx_|^cnd_|^syscall$|sched_yield|sleep|lockfile|^__atomic_|__tls_get_addr'

imports() { nm --dynamic --undefined-only --format=just-symbols "$1" | sed 's/@.*//'; }

found=$(imports "$1" | grep -E "$waits")
for expected in pthread_mutex_lock __cxa_guard_acquire syscall; do
  grep -qx "$expected" <<<"$found" || {
    echo "The check misses $expected in $1."
    exit 1
  }
done

for library in "${@:2}"; do
  symbols=$(imports "$library")
  grep -qx mmap <<<"$symbols"
  if grep -E "$waits" <<<"$symbols"; then
    echo "$library imports the symbols above."
    exit 1
  fi
done
