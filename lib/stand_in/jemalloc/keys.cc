#include "lib/stand_in/jemalloc/keys.h"

#include <fcntl.h>
#include <sys/types.h>
#include <unistd.h>

#include <chrono>
#include <cstdint>
#include <iterator>

#include "fbf/fbf.h"
#include "fbf/profile.h"
#include "lib/api/backend.h"
#include "lib/os/keep_errno.h"
#include "lib/os/message.h"
#include "lib/os/no_cancellation.h"
#include "lib/os/service_thread.h"
#include "lib/stand_in/jemalloc/totals.h"
#include "lib/sweep/controller.h"

namespace fbf::internal::jemalloc {
namespace {

constexpr size_t kDefaultInterval = size_t{512} << 10;

template <class T>
int serve_figure(const Request& request, T value) {
  return request.writes() ? EPERM : request.give(value);
}

template <auto Value>
int constant(const Request& request) {
  return serve_figure(request, Value);
}

template <Total Which>
int total(const Request& request) {
  return is_known(Which) ? serve_figure(request, read_total(Which)) : ENOENT;
}

template <void (*Act)()>
int action(const Request& request) {
  if (request.old_value != nullptr || request.writes()) return EPERM;
  Act();
  return 0;
}

// A request with a wrong length changes nothing. set() returns 0 or an errno.
template <class T, T (*Get)(const Extension&), int (*Set)(T)>
int setting(const Request& request) {
  const Extension* const more = extension_0_3();
  if (more == nullptr) return ENOENT;
  std::optional<T> value;
  if (const int error = request.take(value)) return error;
  if (const int error = request.give(Get(*more))) return error;
  return value ? Set(*value) : 0;
}

int serve_epoch(const Request& request) {
  std::optional<uint64_t> value;
  if (const int error = request.take(value)) return error;
  if (value) advance_epoch();
  return request.give(epoch());
}

void purge() { fbf::trim(); }

void decay() {
  if (const Extension* const more = extension_0_3()) more->sweep_what_is_due();
}

void flush() {
  if (const Extension* const more = extension_0_3()) more->flush_thread();
}

// A bool of C's may hold any byte.
using Switch = uint8_t;

Switch has_thread(const Extension& more) {
  return more.has_background_purge() ? 1 : 0;
}

int set_thread(Switch enabled) {
  fbf::set_background_purge(enabled != 0);
  return 0;
}

ssize_t delay_ms(const Extension& more) {
  const uint64_t delay = more.get_option(Option::kPurgeDelayMs);
  if (delay == kNeverPurge) return -1;
  return static_cast<ssize_t>(
      delay == kAdaptiveDelay ? Controller::kDefaultDelayMs : delay);
}

int set_delay(ssize_t milliseconds) {
  if (milliseconds < -1) return EFAULT;
  fbf::set_purge_delay(std::chrono::milliseconds(milliseconds));
  return 0;
}

// For an arena that exists, jemalloc also counts all that is free as due.
int set_delay_and_purge(ssize_t milliseconds) {
  const int error = set_delay(milliseconds);
  if (milliseconds >= 0) purge();
  return error;
}

// fbf has no stage between dirty and returned.
ssize_t muzzy_ms(const Extension& /*more*/) { return 0; }
int set_muzzy(ssize_t milliseconds) { return milliseconds == 0 ? 0 : EFAULT; }

// Written by whoever stops the sampling. Relaxed: it guards no data.
Atomic<size_t> paused_interval{kDefaultInterval};

Switch is_sampling(const Extension& more) {
  return more.get_option(Option::kSampleInterval) != 0 ? 1 : 0;
}

int set_sampling(Switch enabled) {
  if (const size_t interval = extension()->get_option(Option::kSampleInterval))
    paused_interval.store(interval, kRelaxed);
  fbf::set_sample_interval(enabled != 0 ? paused_interval.load(kRelaxed) : 0);
  return 0;
}

bool dump_to(const char* path) {
  const os::KeepErrno keep;
  const os::NoCancellation no_cancellation;
  const int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (file < 0) return false;
  const bool written = fbf::write_heap_profile(file);
  return close(file) == 0 && written;
}

// Drawn by each dump that has no name. Relaxed: it only deals out numbers.
Atomic<size_t> dumps;

// As FBF_PROFILE says, or else under jemalloc's own prefix.
bool dump_unnamed() {
  if (const Extension* const more = extension_0_3();
      more != nullptr && profile_prefix() != nullptr)
    return more->write_profile_files();
  char path[64];
  char* end =
      stpcpy(stpcpy(path, "jeprof."), os::Digits(os::process_id()).text());
  end =
      stpcpy(stpcpy(end, "."), os::Digits(dumps.fetch_add(1, kRelaxed)).text());
  stpcpy(end, ".heap");
  return dump_to(path);
}

int dump(const Request& request) {
  if (request.old_value != nullptr) return EPERM;
  std::optional<const char*> path;
  if (const int error = request.take(path)) return error;
  const char* const name = path.value_or(nullptr);
  return (name != nullptr ? dump_to(name) : dump_unnamed()) ? 0 : EFAULT;
}

constexpr Key kKeys[] = {
    {"epoch", serve_epoch},
    {"background_thread", setting<Switch, has_thread, set_thread>},
    {"config.prof", constant<true>},
    {"config.stats", constant<true>},
    {"opt.prof", constant<true>},
    {"stats.allocated", total<kAllocated>},
    {"stats.active", total<kActive>},
    {"stats.metadata", total<kMetadata>},
    {"stats.resident", total<kResident>},
    {"stats.mapped", total<kMapped>},
    {"stats.retained", total<kRetained>},
    {"arenas.narenas", constant<unsigned{kArenaCount}>},
    {"arenas.dirty_decay_ms", setting<ssize_t, delay_ms, set_delay>},
    {"arenas.muzzy_decay_ms", setting<ssize_t, muzzy_ms, set_muzzy>},
    {"arena.#.purge", action<purge>},
    {"arena.#.decay", action<decay>},
    {"arena.#.dirty_decay_ms", setting<ssize_t, delay_ms, set_delay_and_purge>},
    {"arena.#.muzzy_decay_ms", setting<ssize_t, muzzy_ms, set_muzzy>},
    {"thread.tcache.flush", action<flush>},
    {"thread.idle", action<flush>},
    {"prof.active", setting<Switch, is_sampling, set_sampling>},
    {"prof.dump", dump},
};

}  // namespace

const Key* key_at(size_t index) {
  return index < std::size(kKeys) ? &kKeys[index] : nullptr;
}

}  // namespace fbf::internal::jemalloc
