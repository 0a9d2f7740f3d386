#include "stress/motif.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <iterator>
#include <numeric>

#include "absl/strings/str_format.h"
#include "fbf/arena.h"
#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

constexpr size_t kBatchBytes = 4 * kMiB;
constexpr size_t kLargest = 1100 * kMiB;

// On one side or the other of a size at which fbf changes its ways.
size_t draw_size(Dice& dice) {
  constexpr size_t kThresholds[] = {
      16,       128,      2 * kKiB,  8 * kKiB,  64 * kKiB,  128 * kKiB,
      2 * kMiB, 8 * kMiB, 16 * kMiB, 16 * kMiB, 256 * kMiB, 1024 * kMiB};
  const size_t threshold = kThresholds[dice.below(std::size(kThresholds))];
  const size_t distance =
      dice.one_in(2) ? dice.below(2) : dice.below(threshold / 16 + 1);
  return dice.one_in(2) ? threshold + distance : threshold - distance;
}

size_t draw_new_size(Dice& dice, size_t size) {
  constexpr size_t kPercents[] = {40, 60, 97, 103, 150, 300};
  const size_t scaled =
      size * kPercents[dice.below(std::size(kPercents))] / 100;
  return dice.one_in(3) ? draw_size(dice)
                        : std::clamp<size_t>(scaled, 1, kLargest);
}

void* granted(void* block) {
  require(block != nullptr, "out of memory");
  return block;
}

// No machine has the address space.
void expect_refusals(const Block& block) {
  for (const size_t size : {(size_t{1} << 47) - kMiB, SIZE_MAX / 2}) {
    require(alloc(size) == nullptr && fbf_calloc(size, 1) == nullptr &&
                alloc(size, std::align_val_t{kMiB}) == nullptr &&
                fbf::realloc(block.start(), size) == nullptr,
            "an absurd request was granted");
  }
}

void use_a_batch(size_t size) {
  std::vector<void*> blocks(std::min<size_t>(kBatchBytes / size, 3000));
  require(alloc_batch(size, blocks.data(), blocks.size()) == blocks.size(),
          "out of memory");
  for (void* const block : blocks) *static_cast<char*>(block) = 1;
  free_batch(blocks.data(), blocks.size());
}

void fill_and_reset_an_arena(size_t size) {
  Arena arena;
  const Arena::Scope scope(&arena);
  for (size_t left = std::min<size_t>(kBatchBytes / size, 3000); left != 0;
       --left)
    *static_cast<char*>(granted(alloc(size))) = 1;
  arena.reset();
}

void fork_and_use(const Block& block) {
  const pid_t child = fork();
  require(child >= 0, "cannot fork");
  if (child == 0) {
    block.check_and_free();
    make_block(block.size()).check_and_free();
    _exit(0);
  }
  int status = -1;
  require(waitpid(child, &status, 0) == child && status == 0,
          "a child has failed");
}

}  // namespace

Motif::Motif(Dice& dice) {
  size_t sizes[kHands] = {};
  const size_t hands = 1 + dice.below(kHands);
  for (size_t count = 2 + dice.below(10); count != 0; --count) {
    const size_t hand = dice.below(hands);
    size_t& size = sizes[hand];
    const auto call = static_cast<Call>(
        size == 0 ? dice.below(kRealloc)
        : dice.one_in(3)
            ? size_t{kRealloc}
            : kRealloc + dice.below(kFreeOnAnotherThread + 1 - kRealloc));
    const size_t before = size;
    if (call < kRealloc) size = draw_size(dice);
    if (call == kRealloc) size = draw_new_size(dice, size);
    if (call >= kFree) size = 0;
    steps_.push_back({call, hand, size, size_t{1} << dice.below(24)});
    // A copy needs both blocks.
    peak_bytes_ = std::max(peak_bytes_, std::accumulate(sizes, std::end(sizes),
                                                        before + kBatchBytes));
  }
}

void Motif::take(const Step& step, Block (&hands)[kHands]) {
  Block& block = hands[step.hand];
  const Block old = block;
  void* start = nullptr;
  switch (step.call) {
    case kAlloc:
      start = granted(alloc(step.size));
      break;
    case kAlignedAlloc:
      start = granted(alloc(step.size, std::align_val_t{step.alignment}));
      break;
    case kCalloc:
      check_zeroed(start = granted(fbf_calloc(step.size, 1)), step.size);
      break;
    case kAllocNear:
      start = granted(alloc_near(step.size, hands[0].start()));
      break;
    case kOutliveAnArena:
      start = granted(Arena().alloc(step.size));
      break;
    case kRealloc:
      old.check_copy(start = granted(fbf::realloc(old.start(), step.size)),
                     step.size);
      break;
    case kRelocate:
      block = old.moved_to(relocate(old.start()));
      return;
    case kRefusals:
      return expect_refusals(old);
    case kBatch:
      return use_a_batch(old.size());
    case kReset:
      return fill_and_reset_an_arena(old.size());
    case kFork:
      return fork_and_use(old);
    case kFree:
      old.check_and_free();
      break;
    case kSizedFree:
      fbf::free(old.start(), old.size());
      break;
    case kFreeOnAnotherThread:
      on_new_thread([&] { old.check_and_free(); });
      break;
  }
  block = start == nullptr ? Block() : Block(start, step.size);
}

void Motif::play() const {
  Block hands[kHands];
  for (const Step& step : steps_) take(step, hands);
  for (const Block& block : hands) {
    if (block.start() != nullptr) block.check_and_free();
  }
}

std::string Motif::describe() const {
  constexpr const char* kNames[] = {
      "alloc",   "aligned",  "calloc",     "near",       "in arena",
      "realloc", "relocate", "refusals",   "batch",      "reset",
      "fork",    "free",     "sized free", "remote free"};
  std::string text;
  for (const Step& step : steps_) {
    absl::StrAppendFormat(&text, "%c: %s %d; ",
                          'a' + static_cast<int>(step.hand), kNames[step.call],
                          step.size);
  }
  return text;
}

}  // namespace fbf::stress
