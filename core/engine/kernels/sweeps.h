// The kernels of a tape: its arithmetic forwards, and the chain rule backwards. Both work on one
// array of values, and the second also on an array of their adjoints.
#ifndef CORE_ENGINE_KERNELS_SWEEPS_H_
#define CORE_ENGINE_KERNELS_SWEEPS_H_

#include <cstddef>
#include <cstdint>
#include <span>

namespace motes {

// One operation on the values at a, b and c. In a run, these are the first of consecutive places.
struct TapeOperation {
  // clang-format off
  enum Code : uint8_t {
    kAdd, kSubtract, kMultiply, kDivide,
    kAddProduct, kSubtractProduct,  // c + a b and c - a b, with the product rounded
    kSquare, kSqrt, kAbs, kMin, kMax, kSelect,
    kExp, kLog, kLog1p,             // SweepKernels::run leaves these to the math kernels
    kFloor, kLess, kLessEqual, kEqual,  // whose slopes are 0
    kCodes,
  };
  // clang-format on

  Code code = kAdd;
  // These two matter in a run alone. Bit i is set if operand i is one number for the whole run, and
  // if it needs an adjoint.
  uint8_t shared = 0;
  uint8_t active = 0;
  int32_t args[3] = {};
};

// An adjoint of 0 adds nothing to those of the operands, even through a slope that is not a number.
// So a branch that a selection leaves out does no harm.
struct SweepKernels {
  // Operation i writes place `out` + i.
  void (*scalars)(std::span<const TapeOperation> operations, int32_t out, double* values);
  void (*reverse_scalars)(std::span<const TapeOperation> operations, int32_t out,
                          const double* values, double* adjoints);
  // `out` and `count` are multiples of kMaxLanes.
  void (*run)(const TapeOperation& operation, int32_t out, size_t count, double* values);
  void (*reverse_run)(const TapeOperation& operation, int32_t out, size_t count,
                      const double* values, double* adjoints);

  // The sum of weights[i] values[i], less the terms of weight 0. `count` is a multiple of
  // kMaxLanes.
  double (*weighted_sum)(const double* weights, const double* values, size_t count);

  // The next two are for vectors of any length and alignment.
  double (*dot)(const double* a, const double* b, size_t count);
  // out = a + scale b. `out` may be either.
  void (*add_scaled)(const double* a, double scale, const double* b, double* out, size_t count);
};

SweepKernels FindSweepKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_SWEEPS_H_
