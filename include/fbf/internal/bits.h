// Arithmetic on 64-bit words.

#ifndef FBF_INTERNAL_BITS_H_
#define FBF_INTERNAL_BITS_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal {

using Word = uint64_t;

constexpr size_t kWordShift = 6;
constexpr size_t kWordBits = size_t{1} << kWordShift;

// The word with only bit `index` modulo 64 set.
constexpr Word bit(size_t index) { return Word{1} << (index % kWordBits); }

// The word with its lowest `count` bits set, all of them from 64 up.
constexpr Word low_bits(size_t count) {
  return count >= kWordBits ? ~Word{0} : bit(count) - 1;
}

// Both scans need a word other than zero.
constexpr size_t lowest_bit(Word word) {
  return static_cast<unsigned>(__builtin_ctzll(word));
}
constexpr size_t highest_bit(Word word) {
  return static_cast<unsigned>(__builtin_clzll(word)) ^ (kWordBits - 1);
}

// The baseline x86-64 has no instruction for it, and the builtin is then a
// call. Compilers turn these steps into the instruction where there is one.
constexpr size_t count_bits(Word word) {
  word -= word >> 1 & 0x5555555555555555;
  word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
  return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

// How many set bits follow one another from bit 0.
constexpr size_t trailing_ones(Word word) {
  return word == ~Word{0} ? kWordBits : lowest_bit(~word);
}

// Calls visit(word, mask) for each word that holds some of bits [first, end).
template <class Visit>
void for_each_word(size_t first, size_t end, Visit visit) {
  while (first < end) {
    const size_t word = first / kWordBits;
    const size_t next = (word + 1) * kWordBits;
    visit(word, low_bits(end - first) << first % kWordBits);
    first = next;
  }
}

// Calls visit(index) for each set bit, from the lowest.
template <class Visit>
void for_each_bit(Word word, Visit visit) {
  for (; word != 0; word &= word - 1) visit(lowest_bit(word));
}

// Calls visit(first, length) for each run of set bits, from the lowest.
template <class Visit>
void for_each_run(Word word, Visit visit) {
  while (word != 0) {
    const size_t first = lowest_bit(word);
    const size_t length = trailing_ones(word >> first);
    word &= ~low_bits(first + length);
    visit(first, length);
  }
}

constexpr Word rotate_right(Word word, unsigned by) {
  return (word >> (by % kWordBits)) | (word << (-by % kWordBits));
}

constexpr bool is_power_of_two(size_t value) {
  return value != 0 && (value & (value - 1)) == 0;
}

// `step` is a power of two, and the caller has ruled out overflow.
constexpr size_t round_down(size_t value, size_t step) {
  return value & ~(step - 1);
}
constexpr size_t round_up(size_t value, size_t step) {
  return round_down(value + step - 1, step);
}

constexpr size_t divide_up(size_t value, size_t divisor) {
  return value / divisor + (value % divisor != 0 ? 1 : 0);
}

// Turns a byte offset into a slot index with a multiply and a rotate.
//
// Multiplying by the inverse of the size's odd part and rotating out its power
// of two permutes the 64-bit values, and takes i * size to i. Every offset that
// is not a multiple of the size therefore lands above all the real indices, so
// one comparison with the slot count rejects interior and foreign pointers.
class SlotDivider {
 public:
  SlotDivider() = default;
  constexpr explicit SlotDivider(size_t slot_size)
      : inverse_(invert(slot_size >> lowest_bit(slot_size))),
        shift_(static_cast<unsigned>(lowest_bit(slot_size))) {}

  constexpr size_t index_of(size_t offset) const {
    return rotate_right(offset * inverse_, shift_);
  }

  constexpr Word inverse() const { return inverse_; }
  constexpr unsigned shift() const { return shift_; }

 private:
  // Newton's method: `odd` is its own inverse to 3 bits, and each step doubles
  // the bits that are right.
  static constexpr Word invert(Word odd) {
    Word inverse = odd;
    for (int step = 0; step < 5; ++step) inverse *= 2 - odd * inverse;
    return inverse;
  }

  Word inverse_;
  unsigned shift_;
};

// A bijection in which each bit of the input moves about half of the output's.
constexpr uint64_t scramble(uint64_t value) {
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  for (int round = 0; round < 3; ++round) {
    value = (value ^ value >> 32) * kGoldenRatio;
  }
  return value ^ value >> 32;
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_BITS_H_
