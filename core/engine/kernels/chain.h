// The kernel for the cheap operations. Storing a column costs more than any of them does, so a run
// of them works on values that stay in registers, and stores only those that are wanted later.
#ifndef CORE_ENGINE_KERNELS_CHAIN_H_
#define CORE_ENGINE_KERNELS_CHAIN_H_

#include <cstddef>
#include <cstdint>
#include <span>

namespace motes {

// A place in a table of pointers: to a column, or to one shared number. Slot 0 is null.
using Slot = int;

// Bit i is set if operand i is one number in place of a column.
using SharedMask = unsigned;

// One operation on the running value x, with the operands a and b. Each means what it does in Op.
struct Link {
  // clang-format off
  enum Kind : uint8_t {
    kAbs, kFloor, kSqrt, kSquare, kExp,
    kStore,  // a = x
    kLoad,   // x = a
    // x + a and so on; "From", "Into" and "Greater" turn the operands round.
    kAdd, kSubtract, kSubtractFrom, kMultiply, kDivide, kDivideInto, kMin, kMax,
    kLess, kGreater, kLessEqual, kGreaterEqual, kEqual,
    // The product is left unrounded.
    kScaleAdd, kScaleSubtract, kScaleSubtractFrom,        // x a + b, x a - b, b - x a
    kAddProduct, kSubtractFromProduct, kSubtractProduct,  // a b + x, a b - x, x - a b
    kSelect, kKeepIf, kReplaceIf,                         // x ? a : b, a ? x : b, a ? b : x
    // Actions, which do nothing if b is a slot that holds 0. See Action.
    kRequire,        // of x, which stays
    kRequireFinite,  // the same, but faster, for a range that holds every finite number
    kRequireShared,  // of the number a
    kWeigh,          // by x, which is lost
  };
  // clang-format on

  static constexpr int Code(Kind kind, SharedMask shared) { return 4 * kind + shared; }
  Kind kind() const { return static_cast<Kind>(code / 4); }

  int code = 0;
  Slot a = 0;
  Slot b = 0;
  int site = 0;
  double low = 0;
  double high = 0;
};

// The action that left none alive of some particles.
struct Death {
  int64_t time = -1;  // in links run
  int site = 0;
  bool invalid = false;  // whether all that it killed met an invalid number
};

// The log weights of one block, as actions change them. Each is finite, or -inf for a particle that
// is dead; padding lanes are dead.
struct BlockWeights {
  // The first change moves them from `current`, which blocks may share, to `own`.
  const double* current = nullptr;
  double* own = nullptr;
  int64_t* invalid_counts = nullptr;  // for each site, of live particles
  int64_t time = 0;
  Death last_death;
};

struct ChainKernels {
  // `count` is as for a Kernel. `weights` may be null if there are no actions.
  void (*run)(std::span<const Link> links, double* const* slots, size_t count,
              BlockWeights* weights);
  // Whether some live particle's value is not 0.
  bool (*any_live)(const double* values, const double* log_weights, size_t count);
};

ChainKernels FindChainKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_CHAIN_H_
