// What imports_test.sh must catch: a mutex, a guarded static and a futex.

#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

long wait_in_three_ways(pthread_mutex_t* mutex, int* word) {
  static const int locked = pthread_mutex_lock(mutex);
  return syscall(SYS_futex, word, FUTEX_WAIT, locked, nullptr);
}
