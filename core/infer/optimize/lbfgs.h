// Maximisation by the gradient: the limited-memory BFGS method (Liu and Nocedal 1989), with the
// weak Wolfe line search of Lewis and Overton (2013). Unlike NLopt's, it takes a value of -inf as a
// step too far, which the edges of a model's validity call for.
#ifndef CORE_INFER_OPTIMIZE_LBFGS_H_
#define CORE_INFER_OPTIMIZE_LBFGS_H_

#include <optional>
#include <span>

#include "absl/functional/function_ref.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {

// Returns the value, and unless that is -inf sets the gradient.
using Objective = absl::FunctionRef<double(std::span<const double> x, std::span<double> gradient)>;

// Serves as an Objective for a smooth function that has no gradient of its own: by forward
// differences of `step`, or with `central` by central ones.
double Differenced(absl::FunctionRef<double(std::span<const double>)> function,
                   std::span<const double> x, std::span<double> gradient, double step,
                   bool central);

struct Ascent {
  Point position;
  double value = 0;
  bool converged = false;
};

// Goes on until an iteration gains less than `tolerance`, and expects no more of the next. `visit`
// is told the start and each iterate.
Ascent Maximize(
    Objective objective, Point start, int most_iterations, double tolerance,
    absl::FunctionRef<void(const Ascent&)> visit = [](const Ascent& /*iterate*/) {});

// The normal distribution around `frame`'s centre that has the objective's curvature there, with
// the signs of the eigenvalues put right. It takes differences of gradients along the axes of
// `frame`, and is at most a thousand times as wide. Absent if a difference is not finite.
std::optional<Gaussian> Curvature(Objective objective, const Gaussian& frame);

struct Peak {
  Gaussian shape;  // as Curvature gives it
  double value = 0;
  bool converged = false;
};

// Maximize, begun again in the coordinates of the curvature until that changes nothing. It copes
// with any scales and correlations.
Peak FindPeak(Objective objective, const Point& start, double tolerance);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_LBFGS_H_
