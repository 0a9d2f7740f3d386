// Decides which new memory gets huge pages. It makes no call to the kernel.
//
// A huge page saves 511 faults and as many TLB entries, but all of it is
// resident at once. So a thread's memory grows on small pages, as a sample,
// until the thread has taken nearly as many page faults as it was given pages.
// That earns a grant of huge pages, after which a new sample has to prove it
// again. Memory that is sure to be filled needs no proof. A small heap gets
// none at all, since the unused end of a huge page would be too much of it.

#ifndef FBF_LIB_PAGES_HUGE_POLICY_H_
#define FBF_LIB_PAGES_HUGE_POLICY_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "fbf/internal/config.h"
#include "lib/pages/use.h"

namespace fbf::internal {

enum class HugePages : uint8_t {
  kNo,
  kYes,
  // Nothing speaks against them yet, but the memory should start with a sample.
  kAfterASample,
};

// All zeros is a thread that has no evidence.
class HugePagePolicy {
 public:
  static constexpr size_t kSampleBytes = size_t{1} << 20;

  // For `bytes` of memory that has no pages, in a heap of `heap_bytes`.
  // read_faults() counts the thread's page faults, and is seldom called.
  template <class ReadFaults>
  HugePages decide(Use use, size_t bytes, size_t heap_bytes,
                   ReadFaults read_faults) {
    if (use == Use::kSparse || heap_bytes + bytes < kSmallHeapBytes)
      return HugePages::kNo;
    if (use == Use::kFilled) return HugePages::kYes;
    if (sampling_ && sampled_bytes_ >= kSampleBytes) {
      judge(read_faults() - faults_before_, heap_bytes);
    }
    if (granted_bytes_ != 0) {
      granted_bytes_ -= std::min(granted_bytes_, bytes);
      return HugePages::kYes;
    }
    if (!sampling_) {
      sampling_ = true;
      sampled_bytes_ = 0;
      faults_before_ = read_faults();
    }
    return doubt_ != 0 ? HugePages::kNo : HugePages::kAfterASample;
  }

  // The thread has been given new memory that will stay on small pages.
  void note_small_pages(size_t bytes) { sampled_bytes_ += bytes; }

 private:
  static constexpr size_t kPage = 4096;
  static constexpr int kMostDoubt = 4;
  static constexpr size_t kSmallHeapBytes = size_t{6} << 20;
  static constexpr size_t kFirstGrant = size_t{8} << 20;

  // A sparse sample weighs two dense ones, so a thread that mixes both gets no
  // grant. A grant is what a change of habits can waste, so it is kept to an
  // eighth of a large heap.
  void judge(size_t faults, size_t heap_bytes) {
    const bool dense = faults * kPage >= sampled_bytes_ / 4 * 3;
    const size_t most = std::max(2 * kFirstGrant, heap_bytes / 8);
    last_grant_ = dense && doubt_ == 0
                      ? std::clamp(2 * last_grant_, kFirstGrant, most)
                      : 0;
    granted_bytes_ = last_grant_;
    doubt_ = std::clamp(doubt_ + (dense ? -1 : 2), 0, kMostDoubt);
    sampling_ = false;
  }

  size_t sampled_bytes_;
  size_t faults_before_;
  size_t granted_bytes_;
  size_t last_grant_;
  int doubt_;
  bool sampling_;
};

extern __thread HugePagePolicy huge_page_policy FBF_STATIC_TLS;

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_HUGE_POLICY_H_
