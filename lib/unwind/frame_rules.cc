#include "lib/unwind/frame_rules.h"

#include <cstddef>
#include <initializer_list>
#include <iterator>

#include "lib/unwind/dwarf_reader.h"

namespace fbf::internal::unwind {
namespace {

#if defined(__x86_64__)
constexpr uint64_t kFrameRegister = 6;
constexpr uint64_t kStackRegister = 7;
#else
constexpr uint64_t kFrameRegister = 29;
constexpr uint64_t kStackRegister = 31;
#endif

// DWARF's names, less DW_CFA_.
enum Instruction : uint8_t {
  kNop = 0x00,
  kSetLoc = 0x01,
  kAdvanceLoc1 = 0x02,
  kAdvanceLoc2 = 0x03,
  kAdvanceLoc4 = 0x04,
  kOffsetExtended = 0x05,
  kRestoreExtended = 0x06,
  kUndefined = 0x07,
  kSameValue = 0x08,
  kRegister = 0x09,
  kRememberState = 0x0a,
  kRestoreState = 0x0b,
  kDefCfa = 0x0c,
  kDefCfaRegister = 0x0d,
  kDefCfaOffset = 0x0e,
  kDefCfaExpression = 0x0f,
  kExpression = 0x10,
  kOffsetExtendedSf = 0x11,
  kDefCfaSf = 0x12,
  kDefCfaOffsetSf = 0x13,
  kValOffset = 0x14,
  kValOffsetSf = 0x15,
  kValExpression = 0x16,
  kNegateRaState = 0x2d,
  kGnuArgsSize = 0x2e,
  // These have an operand in their low six bits.
  kAdvanceLoc = 0x40,
  kOffset = 0x80,
  kRestore = 0xc0,
};

Rule::Base base_of(uint64_t number) {
  return number == kStackRegister   ? Rule::kStackPointer
         : number == kFrameRegister ? Rule::kFramePointer
                                    : Rule::kUnknown;
}

// Understands a register plus an offset, and a load from there. Signal frames
// and functions that realign the stack need no more.
Rule read_expression(DwarfReader& outer, bool gives_address) {
  constexpr uint64_t kFirstBaseRegister = 0x70;  // DW_OP_breg0
  constexpr uint8_t kLoad = 0x06;                // DW_OP_deref
  const size_t bytes = outer.unsigned_leb128();
  DwarfReader reader = outer;
  outer.skip(bytes);
  const Rule::Base base =
      bytes < 2 ? Rule::kUnknown : base_of(reader.byte() - kFirstBaseRegister);
  if (base == Rule::kUnknown) return {};
  const auto offset = static_cast<int32_t>(reader.signed_leb128());
  const ptrdiff_t rest = outer.position() - reader.position();
  if (rest == 0) return {base, gives_address, offset};
  return rest == 1 && reader.byte() == kLoad && !gives_address
             ? Rule{base, true, offset}
             : Rule();
}

class Interpreter {
 public:
  Interpreter(const FrameEntry& entry, uintptr_t address)
      : entry_(entry), address_(address), location_(entry.function) {}

  std::optional<FrameRules> run() {
    for (const FrameProgram& program :
         {entry_.shared_program, entry_.own_program}) {
      initial_ = rules_;
      DwarfReader reader(program.start);
      while (reader.position() < program.end && location_ <= address_) {
        if (!step(reader)) return std::nullopt;
      }
    }
    return rules_;
  }

 private:
  Rule& rule_in(FrameRules& rules, uint64_t number) {
    return number == kFrameRegister           ? rules.frame_pointer
           : number == entry_.return_register ? rules.return_address
                                              : ignored_;
  }

  void advance(uint64_t units) { location_ += units * entry_.code_unit; }
  void restore(uint64_t number) {
    rule_in(rules_, number) = rule_in(initial_, number);
  }
  int32_t read_offset(DwarfReader& reader, bool is_signed) const {
    const int64_t units = is_signed
                              ? reader.signed_leb128()
                              : static_cast<int64_t>(reader.unsigned_leb128());
    return static_cast<int32_t>(units * entry_.data_unit);
  }

  bool step(DwarfReader& reader) {
    const uint8_t code = reader.byte();
    const uint8_t operand = code % kAdvanceLoc;
    Rule& frame = rules_.stack_pointer;
    switch (code < kAdvanceLoc ? code : code - operand) {
      case kAdvanceLoc:
        advance(operand);
        return true;
      case kAdvanceLoc1:
        advance(reader.byte());
        return true;
      case kAdvanceLoc2:
        advance(reader.fixed<uint16_t>());
        return true;
      case kAdvanceLoc4:
        advance(reader.fixed<uint32_t>());
        return true;
      case kSetLoc:
        location_ = reader.code_address(entry_.address_encoding);
        return true;
      case kOffset:
        rule_in(rules_, operand) = {Rule::kCallersStackPointer, true,
                                    read_offset(reader, false)};
        return true;
      case kRestore:
        restore(operand);
        return true;
      case kDefCfa:
      case kDefCfaSf:
      case kDefCfaRegister:
        frame.base = base_of(reader.unsigned_leb128());
        frame.in_memory = false;
        if (code == kDefCfaRegister) return true;
        [[fallthrough]];
      case kDefCfaOffset:
      case kDefCfaOffsetSf:
        frame.offset = code == kDefCfa || code == kDefCfaOffset
                           ? static_cast<int32_t>(reader.unsigned_leb128())
                           : read_offset(reader, true);
        return true;
      case kDefCfaExpression:
        frame = read_expression(reader, false);
        return true;
      case kRememberState:
        if (depth_ == std::size(remembered_)) return false;
        remembered_[depth_++] = rules_;
        return true;
      case kRestoreState:
        if (depth_ == 0) return false;
        rules_ = remembered_[--depth_];
        return true;
      case kGnuArgsSize:
        reader.unsigned_leb128();
        return true;
      case kNop:
      case kNegateRaState:  // Every return address is stripped of a signature.
        return true;
      default:
        return set_rule(code, reader.unsigned_leb128(), reader);
    }
  }

  // The instructions whose first operand is the register that they describe.
  bool set_rule(uint8_t code, uint64_t number, DwarfReader& reader) {
    Rule& rule = rule_in(rules_, number);
    switch (code) {
      case kOffsetExtended:
      case kOffsetExtendedSf:
        rule = {Rule::kCallersStackPointer, true,
                read_offset(reader, code == kOffsetExtendedSf)};
        return true;
      case kValOffset:
      case kValOffsetSf:
        rule = {Rule::kCallersStackPointer, false,
                read_offset(reader, code == kValOffsetSf)};
        return true;
      case kExpression:
      case kValExpression:
        rule = read_expression(reader, code == kExpression);
        return true;
      case kRegister:
        rule = {base_of(reader.unsigned_leb128())};
        return true;
      case kSameValue:
        rule = {base_of(number)};
        return true;
      case kUndefined:
        rule = {};
        return true;
      case kRestoreExtended:
        restore(number);
        return true;
      default:
        return false;
    }
  }

  const FrameEntry& entry_;
  const uintptr_t address_;
  uintptr_t location_;
  FrameRules rules_;
  FrameRules initial_;
  FrameRules remembered_[4];  // Compilers need one.
  size_t depth_ = 0;
  Rule ignored_;
};

}  // namespace

std::optional<FrameRules> frame_rules_at(const FrameEntry& entry,
                                         uintptr_t address) {
  return Interpreter(entry, address).run();
}

}  // namespace fbf::internal::unwind
