// The kernels of the Kalman filter in factored form. They work on a covariance W diag(d) W': that
// of a sum of columns of W, each times an independent normal variable of variance d[k].
//
// Both are made of one step, the rotation without square roots of Gentleman (1973). It changes
// variances by sums, products and quotients alone, so that none is lost beside a far larger one.
// The results are the same on every CPU.
#ifndef CORE_ENGINE_KERNELS_ELIMINATION_H_
#define CORE_ENGINE_KERNELS_ELIMINATION_H_

#include <cstddef>

namespace motes {

// A difference below this share of its terms is rounding, and is taken as 0. That keeps exact
// linear dependence exact, however large the variances are.
inline constexpr double kCancellation = 0x1p-48;

// Each column is aligned to 64 bytes, and padded with zeros to a multiple of 8 rows.
struct WeightedColumns {
  double* column(int k) const { return entries + k * stride; }

  double* entries = nullptr;
  double* variances = nullptr;
  size_t stride = 0;
  int rows = 0;
  int count = 0;
};

struct EliminationKernels {
  // Writes the same covariance to `lower`, as L diag(d) L' with L unit lower triangular. Uses up
  // `any`.
  void (*triangularize)(const WeightedColumns& any, const WeightedColumns& lower);

  // Bierman's (1977) update of such a factor, by a reading of the sum of loadings[k] times variable
  // k, plus noise of a variance that may be 0. Returns the variance of the reading, and sets the
  // padded column `cross` to its covariance with each row.
  double (*condition)(const WeightedColumns& lower, const double* loadings, double noise,
                      double* cross);
};

EliminationKernels FindEliminationKernels();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_ELIMINATION_H_
