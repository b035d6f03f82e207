// The slope and curvature of the log-likelihood by central differences. It is the same for every
// optimiser, and so checks them all.

#ifndef CORE_INFER_OPTIMIZE_FINITE_DIFFERENCES_H_
#define CORE_INFER_OPTIMIZE_FINITE_DIFFERENCES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/infer/optimize/optimizer.h"

namespace motes {

// The number of points of a survey, and one of them: the centre, and then pairs of opposite points
// at a distance of 1, along each axis and between each two.
int64_t StencilSize(int dimension);
Point StencilPoint(int dimension, int64_t index);

// From the values at `radius` times those points. Absent unless they are all finite.
std::optional<ScoreAndInformation> Differences(int dimension, double radius,
                                               std::span<const double> values);

// What slopes say of a maximum. All is in the coordinates of the slopes.
struct NewtonStep {
  // Directions of less information than `least` count as flat.
  NewtonStep(const ScoreAndInformation& derivatives, double least);

  Point step;       // to the top
  double rise = 0;  // of the log-likelihood, on the way
  // These have the flat directions left out; a projection on those; and the covariance with 1 in
  // each.
  std::vector<double> covariance, flat, shape;
  bool well_scaled = false;  // whether no standard error is far from 1
};

// The log of the mean of some likelihoods, and its standard error.
std::pair<double, double> PoolLikelihoods(std::span<const double> logs);

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_FINITE_DIFFERENCES_H_
