// A posterior's unrolled density on the coordinates q that a sampler moves. They are its own
// coordinates u, but for those that a Centring maps.
#ifndef CORE_INFER_GRADIENT_STANDARDIZED_H_
#define CORE_INFER_GRADIENT_STANDARDIZED_H_

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/infer/gradient/density.h"
#include "core/infer/target.h"

namespace motes {

// Not thread-safe.
class StandardizedDensity {
 public:
  // The first two must outlive it. `factors` has I and b for each hierarchical coordinate; if it is
  // empty, they are all 0.
  StandardizedDensity(const Posterior& posterior, TargetDensity& target,
                      std::span<const double> factors);

  int dimension() const { return static_cast<int>(natural_.size()); }

  // Returns the log density, which is -inf and never NaN where there is no gradient to set.
  double Evaluate(std::span<const double> q, std::span<double> gradient);
  // These two are of the last evaluation.
  const TargetDensity::Parts& parts() const { return parts_; }
  const Point& natural_gradient() const { return natural_gradient_; }

  const Point& Natural(std::span<const double> q);
  Point Standardize(std::span<const double> u);
  // After Natural: the gradient by q, from that by u.
  void Pull(std::span<const double> natural_gradient, std::span<double> gradient);
  // After Standardize, for Centring::hierarchical[i]: the value that its factor reads, and the
  // slope by that of all the density but its prior. `slope` is that of the whole by the coordinate.
  std::pair<double, double> FactorAt(int i, double slope) const {
    const int first = UnrolledDensity::kParts + 3 * i;
    return {to_standard_->Sum(first + 1),
            (slope - to_standard_->Sum(first)) / to_standard_->Sum(first + 2)};
  }

 private:
  TargetDensity& target_;
  size_t mapped_ = 0;  // the coordinates that the tapes of the Centring read
  std::optional<TapeRunner> to_natural_, to_standard_;
  Point natural_, natural_gradient_;
  TargetDensity::Parts parts_;
};

// How far the unrolled log-likelihood lies from the filter's at the point u; 0 unless that is
// exact.
double Discrepancy(const Posterior& posterior, std::span<const double> u);

}  // namespace motes

#endif  // CORE_INFER_GRADIENT_STANDARDIZED_H_
