// What imports_test.sh must catch: a mutex, a guarded static, a futex and a
// join.

#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

long wait_in_four_ways(pthread_mutex_t* mutex, int* word, pthread_t thread) {
  pthread_join(thread, nullptr);
  static const int locked = pthread_mutex_lock(mutex);
  return syscall(SYS_futex, word, FUTEX_WAIT, locked, nullptr);
}
