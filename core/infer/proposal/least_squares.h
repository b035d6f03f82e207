// Linear regression on some draws.
#ifndef CORE_INFER_PROPOSAL_LEAST_SQUARES_H_
#define CORE_INFER_PROPOSAL_LEAST_SQUARES_H_

#include <optional>
#include <vector>

#include "core/infer/proposal/gaussian.h"

namespace motes {

// The mean and covariance, unless that is singular. Requires a point.
std::optional<Gaussian> SampleShape(const std::vector<Point>& points);

struct Line {
  Point slopes;
  double error_variance = 0;  // of each slope
};

// One response on regressors that their SampleShape has whitened.
Line FitLine(const std::vector<Point>& regressors, const std::vector<double>& response,
             double effective_size);

// Such slopes, for the regressors as they were before.
Point Unwhiten(const Point& slopes, const Gaussian& shape);

}  // namespace motes

#endif  // CORE_INFER_PROPOSAL_LEAST_SQUARES_H_
