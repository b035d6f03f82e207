// The linear map under which Hamiltonian dynamics sees the posterior as about standard normal:
//
//   A = diag(scales) (1 + Σ_k (stretch_k - 1) axis_k axis_k'),   with orthonormal axes.
//
// It is learned from draws x and their gradients g. The covariance A A' that minimises the Fisher
// divergence solves A A' cov(g) A A' = cov(x) (Seyboldt, Carlson and Carpenter 2026). For a normal
// posterior that is exact as soon as the draws span the space, so that warm-up can be short.
#ifndef CORE_INFER_MCMC_NUTS_METRIC_H_
#define CORE_INFER_MCMC_NUTS_METRIC_H_

#include <span>
#include <vector>

#include "core/engine/kernels/sweeps.h"
#include "core/infer/proposal/gaussian.h"
#include "core/saved_field.h"

namespace motes {

struct Metric {
  // With the covariance of `shape` in its first coordinates, and scales of 1 in the rest.
  static Metric Of(const Gaussian& shape, int dimension, double gradient_work);

  // `draws` and `gradients` lie one after another. The metric is dense where that costs little
  // beside a gradient, and otherwise has the few axes that gain most. In that case the first `slow`
  // coordinates are scaled by the spread of their draws alone: the gradient by a parameter that
  // many states depend on tells how far it may move given them, which is far less than it must.
  Metric Refit(std::span<const double> draws, std::span<const double> gradients,
               double gradient_work, int slow) const;

  int dimension() const { return static_cast<int>(scales.size()); }
  int rank() const { return static_cast<int>(stretches.size()); }
  double Sd(int coordinate) const;
  // Of applying A and its transpose.
  double work() const { return 0.5 * dimension() * (1 + rank()); }

  // out = origin + A z, and out = A' gradient.
  void Unwhiten(const SweepKernels& kernels, std::span<const double> origin,
                std::span<const double> z, std::span<double> out) const;
  void Pull(const SweepKernels& kernels, std::span<const double> gradient,
            std::span<double> out) const;

  SAVED(1, std::vector<double>, scales);
  SAVED(2, std::vector<double>, axes);  // one after another
  SAVED(3, std::vector<double>, stretches);
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_NUTS_METRIC_H_
