// The score and the observed information, by central differences of the log-likelihood. They are
// found in the same way after every optimiser, and so check them all.
#ifndef CORE_INFER_OPTIMIZE_FINITE_DIFFERENCES_H_
#define CORE_INFER_OPTIMIZE_FINITE_DIFFERENCES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/infer/optimize/optimizer.h"

namespace motes {

// The number of points of the stencil, and one of them: the centre, and then pairs of opposite
// points at a distance of 1, along each axis and between each two.
int64_t StencilSize(int dimension);
Point StencilPoint(int dimension, int64_t index);

// The score and information from the values at `radius` times those points. Absent unless they are
// all finite.
std::optional<ScoreAndInformation> Differences(int dimension, double radius,
                                               std::span<const double> values);

// The Newton step I⁻¹ s, for a score s and an information I, in the coordinates that those have.
struct NewtonStep {
  // Directions of less information than `least` count as flat.
  NewtonStep(const ScoreAndInformation& derivatives, double least);

  Point step;       // to the maximum of the quadratic
  double rise = 0;  // of the log-likelihood, on the way
  // In turn: the inverse of I without the flat directions, the projection on those, and their sum.
  std::vector<double> covariance, flat, shape;
  bool well_scaled = false;  // whether no standard error is far from 1
};

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_FINITE_DIFFERENCES_H_
