// The fused multiply-add, for CPUs that have no such instruction. The product and the sum are each
// split into a rounded part and its exact error (Boldo and Melquiond 2008).
#ifndef CORE_ENGINE_KERNELS_FUSED_H_
#define CORE_ENGINE_KERNELS_FUSED_H_

#include <bit>
#include <cmath>
#include <cstdint>

namespace motes {

// The upper 26 bits of x, so that products of the parts of two numbers are exact (Dekker 1971).
inline double UpperHalf(double x) {
  const double stretched = x * (0x1p27 + 1);
  return stretched - (stretched - x);
}

// a b + c with one rounding, as std::fma gives it, but many times faster on such a CPU.
inline double FusedMultiplyAdd(double a, double b, double c) {
  const double product = a * b, sum = product + c;
  const double a_high = UpperHalf(a), a_low = a - a_high, b_high = UpperHalf(b), b_low = b - b_high;
  const double product_error =
      ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low;
  const double of_c = sum - product, sum_error = (product - (sum - of_c)) + (c - of_c);
  const double errors = sum_error + product_error;
  // Rounding the errors does harm only if it puts the result midway between two doubles, which
  // leaves them with a few bits at most.
  const bool harmless =
      std::bit_cast<uint64_t>(errors) << 16 != 0 || sum_error == 0 || product_error == 0;
  const bool in_range = std::abs(product) > 0x1p-900 && std::abs(sum + errors) < 0x1p1000;
  if (harmless && in_range) [[likely]]
    return sum + errors;
  const bool exact_product = a == 0 || b == 0 || !std::isfinite(a) || !std::isfinite(b);
  return exact_product ? sum : std::fma(a, b, c);
}

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_FUSED_H_
