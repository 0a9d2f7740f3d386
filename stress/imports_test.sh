#!/bin/bash
# usage: imports_test.sh LOCKING_LIBRARY LIBRARY...
# No LIBRARY may import a way to wait for another thread, but for the two that the background purge
# needs, which only the functions named below may use. The first argument waits, as a control.
set -euo pipefail

# After a dlopen(), `__tls_get_addr` may take the loader's lock, or call malloc. So may a
# replaced `clock_gettime`.
readonly waits='mutex|futex|guard_|_once|once_|rwlock|_spin_|_cond_|condition_var|barrier|^sem_|^mtx_|^cnd_|join_np|thrd_join|sched_yield|sleep|lockfile|^__atomic_|__tls_get_addr|dl_iterate_phdr|^clock_gettime'

# Each function that can wait, and all that may refer to it. `syscall` is how a program reaches a
# futex. The chains end in the background thread's own code, and in the destructor that stops it.
declare -rA allowed=(
  [syscall]='call_membarrier|call_on_file|Doorbell::wake|Doorbell::wait|is_main_thread|ask_the_kernel|can_read_page|give_way_to_an_earlier_abort'
  [Doorbell::wait]='purge_until_stopped'
  [pthread_join]='join|run|join_service_thread'
  [join]='run|join_service_thread'
  [join_service_thread]='stop_at_unload'
  [run]='start_service_thread'
  [purge_until_stopped]='start|run_background_purge'
)

imports() { nm --dynamic --undefined-only --format=just-symbols "$1" | sed 's/@.*//'; }

# Prints "USER USED" for each reference in the code. The instruction counts as the function.
references() {
  objdump --disassemble --demangle --no-show-raw-insn --section=.text "$1" |
    sed -E 's/\(anonymous namespace\):://g; s/fbf::internal::(os::)?//g' |
    awk 'function name() { return match($0, /<[A-Za-z0-9_:]+/) ? substr($0, RSTART + 1, RLENGTH - 1) : "" }
         /^[0-9a-f]+ </ { user = name(); next }
         $2 == "syscall" || $2 == "svc" { print user, "syscall" }
         /<.*>$/ && !/\+0x[0-9a-f]+>$/ && name() != user { print user, name() }' | sort -u
}

forbidden_references() {
  local user used
  references "$1" | while read -r user used; do
    [[ -z $used || -z ${allowed[$used]:-} || $user =~ ^(${allowed[$used]})$ ]] || echo "$user $used"
  done
}

found=$(imports "$1" | grep -E "$waits" && forbidden_references "$1")
for expected in pthread_mutex_lock __cxa_guard_acquire 'wait_in_four_ways '{syscall,pthread_join}; do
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
  grep -qx 'Doorbell::wait syscall' <<<"$(references "$library")"
  if forbidden_references "$library" | grep .; then
    echo "In $library, the first function of each line above can wait through the second."
    exit 1
  fi
done
