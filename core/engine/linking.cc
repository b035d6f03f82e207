#include "core/engine/linking.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <limits>
#include <ranges>
#include <vector>

namespace motes {
namespace {

// The link that computes an operation, for each argument that the running value may be.
std::array<Link::Kind, 3> LinksFor(const Operation& operation) {
  using enum Link::Kind;
  if (operation.kind == Operation::kFused) {
    if (operation.op == Op::kAdd) return {kScaleAdd, kScaleAdd, kAddProduct};
    if (operation.product_second) return {kScaleSubtractFrom, kScaleSubtractFrom, kSubtractProduct};
    return {kScaleSubtract, kScaleSubtract, kSubtractFromProduct};
  }
  // clang-format off
  switch (operation.op) {
    case Op::kAbs: return {kAbs};
    case Op::kFloor: return {kFloor};
    case Op::kSqrt: return {kSqrt};
    case Op::kExp: return {kExp};
    case Op::kAdd: return {kAdd, kAdd};
    case Op::kSubtract: return {kSubtract, kSubtractFrom};
    case Op::kMultiply: return {kMultiply, kMultiply};
    case Op::kDivide: return {kDivide, kDivideInto};
    case Op::kMin: return {kMin, kMin};
    case Op::kMax: return {kMax, kMax};
    case Op::kLess: return {kLess, kGreater};
    case Op::kLessEqual: return {kLessEqual, kGreaterEqual};
    case Op::kEqual: return {kEqual, kEqual};
    case Op::kSelect: return {kSelect, kKeepIf, kReplaceIf};
    default: std::abort();
  }
  // clang-format on
}

class Linker {
 public:
  explicit Linker(Program& program) : program_(program) {}

  void Add(const Operation& operation) {
    if (!operation.chained()) {
      program_.instructions.push_back(
          {operation.args, operation.out, operation.kernel, operation.function, operation.routine});
      held_ = 0;
    } else if (operation.kind == Operation::kAction) {
      AddAction(operation);
    } else {
      AddValue(operation);
    }
  }

  // From the end backwards, so that it is known which temporaries are still to be read.
  void DropUnreadStores() {
    std::vector<bool> wanted(program_.TemporarySlot(program_.temporaries));
    for (Instruction& instruction : program_.instructions | std::views::reverse) {
      wanted[instruction.out] = false;
      for (const Slot arg : instruction.args) wanted[arg] = true;
      std::vector<Link> kept;
      for (const Link& link : instruction.links | std::views::reverse) {
        const bool stores = link.kind() == Link::kStore;
        if (!stores || wanted[link.a] || link.a < program_.TemporarySlot(0)) kept.push_back(link);
        wanted[link.a] = !stores;
        wanted[link.b] = true;
      }
      instruction.links.assign(kept.rbegin(), kept.rend());
    }
  }

 private:
  Link& Emit(Link::Kind kind, SharedMask shared = 0, Slot a = 0, Slot b = 0) {
    std::vector<Instruction>& all = program_.instructions;
    if (all.empty() || all.back().links.empty()) all.emplace_back();
    return all.back().links.emplace_back(Link{Link::Code(kind, shared), a, b});
  }

  void Hold(const Operation& operation, int arg) {
    if (held_ != operation.args[arg])
      Emit(Link::kLoad, operation.shared >> arg & 1, operation.args[arg]);
    held_ = operation.args[arg];
  }

  void AddValue(const Operation& operation) {
    const auto& args = operation.args;
    int running = std::ranges::find(args, held_) - args.begin();
    if (held_ == 0 || running == args.size()) running = std::countr_one(operation.shared);
    if (operation.kind == Operation::kCopy) running = 0;
    Hold(operation, running);
    if (operation.op == Op::kMultiply && args[0] == args[1]) {
      Emit(Link::kSquare);
    } else if (operation.kind != Operation::kCopy) {
      const int a = running == 0 ? 1 : 0, b = running == 2 ? 1 : 2;
      Emit(LinksFor(operation)[running],
           (operation.shared >> a & 1) | (operation.shared >> b & 1) << 1, args[a], args[b]);
    }
    Emit(Link::kStore, 0, operation.out);
    held_ = operation.out;
  }

  void AddAction(const Operation& operation) {
    constexpr double kLargest = std::numeric_limits<double>::max();
    const Action& action = operation.action;
    Link::Kind kind =
        action.low <= -kLargest && action.high >= kLargest ? Link::kRequireFinite : Link::kRequire;
    if (operation.shared != 0) kind = Link::kRequireShared;
    if (action.kind == Action::kWeigh) kind = Link::kWeigh;
    if (kind != Link::kRequireShared) Hold(operation, 0);
    Link& link =
        Emit(kind, 0, kind == Link::kRequireShared ? operation.args[0] : 0, operation.args[1]);
    link.site = action.site;
    link.low = action.low;
    link.high = action.high;
    if (kind == Link::kWeigh) held_ = 0;
  }

  Program& program_;
  Slot held_ = 0;  // a slot with the running value
};

}  // namespace

void LinkOperations(std::span<const Operation> operations, Program& program) {
  Linker linker(program);
  for (const Operation& operation : operations) linker.Add(operation);
  linker.DropUnreadStores();
}

}  // namespace motes
