// Decides which new memory gets huge pages. It makes no call to the kernel.
//
// A huge page saves 511 faults and as many TLB entries, but all of it is
// resident at once. So a thread's memory grows on small pages, as a sample,
// until the thread has taken nearly as many page faults as it was given pages.
// That earns a grant of huge pages, after which a new sample has to prove it
// again. Memory that is sure to be filled needs no proof, and gets them once
// the heap has half a MiB. A heap under 6 MiB takes no sample, since the unused
// end of a huge page would be too much of it, and a sandbox may forbid the call
// that counts faults.

#ifndef FBF_LIB_PAGES_HUGE_POLICY_H_
#define FBF_LIB_PAGES_HUGE_POLICY_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "fbf/internal/bits.h"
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

  // For memory that has no pages, and would bring the heap to `heap_bytes`.
  // read_faults() counts the thread's page faults, and is seldom called.
  template <class ReadFaults>
  HugePages consider(Use use, size_t heap_bytes, ReadFaults read_faults) {
    if (use == Use::kFilled)
      return heap_bytes < kTinyHeapBytes ? HugePages::kNo : HugePages::kYes;
    if (use == Use::kSparse || heap_bytes < kSmallHeapBytes)
      return HugePages::kNo;
    if (sampling_ && sampled_pages_ >= kSampleBytes / kPage) {
      judge(static_cast<uint32_t>(read_faults()) - faults_before_, heap_bytes);
    }
    if (granted_ != 0) return HugePages::kYes;
    if (!sampling_) {
      sampling_ = true;
      sampled_pages_ = 0;
      faults_before_ = static_cast<uint32_t>(read_faults());
    }
    return doubt_ != 0 ? HugePages::kNo : HugePages::kAfterASample;
  }

  // The thread has acted on a yes.
  void note_huge_pages(Use use, size_t bytes) {
    if (use == Use::kFilled) return;
    granted_ -= static_cast<uint16_t>(
        std::min<size_t>(granted_, divide_up(bytes, kUnit)));
  }

  // The thread has committed new memory that will stay on small pages.
  void note_small_pages(size_t bytes) {
    sampled_pages_ = static_cast<uint32_t>(
        std::min<size_t>(sampled_pages_ + bytes / kPage, UINT32_MAX));
  }

 private:
  static constexpr size_t kPage = 4096;
  static constexpr int kMostDoubt = 4;
  static constexpr size_t kTinyHeapBytes = size_t{5} << 19;
  static constexpr size_t kSmallHeapBytes = size_t{8} << 20;
  static constexpr size_t kUnit = size_t{2} << 20;  // Of grants.
  static constexpr size_t kFirstGrant = 4;

  // A sparse sample weighs two dense ones, so a thread that mixes both gets no
  // grant. A grant is what a change of habits can waste, so it is kept to an
  // eighth of a large heap.
  void judge(size_t faults, size_t heap_bytes) {
    const bool dense = faults >= size_t{sampled_pages_} / 4 * 3;
    const size_t most =
        std::clamp<size_t>(heap_bytes / 8 / kUnit, 2 * kFirstGrant, UINT16_MAX);
    granted_ = last_grant_ = static_cast<uint16_t>(
        dense && doubt_ == 0
            ? std::clamp(size_t{2} * last_grant_, kFirstGrant, most)
            : 0);
    doubt_ = static_cast<uint8_t>(
        std::clamp(doubt_ + (dense ? -1 : 2), 0, kMostDoubt));
    sampling_ = false;
  }

  // Narrow, since static TLS is scarce.
  uint32_t sampled_pages_;
  uint32_t faults_before_;
  uint16_t granted_;
  uint16_t last_grant_;
  uint8_t doubt_;
  bool sampling_;
};

extern __thread HugePagePolicy huge_page_policy FBF_STATIC_TLS;

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_HUGE_POLICY_H_
