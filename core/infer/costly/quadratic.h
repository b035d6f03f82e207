// A quadratic fitted to noisy values, by robust Bayesian regression.
#ifndef CORE_INFER_COSTLY_QUADRATIC_H_
#define CORE_INFER_COSTLY_QUADRATIC_H_

#include "core/infer/optimize/matrices.h"

namespace motes {

// f(z) = c + slope' z - z' information z / 2.
struct Quadratic {
  VectorXd slope;
  MatrixXd information;
  MatrixXd slope_covariance;
};

struct NoisyValues {
  MatrixXd points;  // a column for each
  VectorXd values, variances;
  std::vector<int> levels;  // from 0; each has a constant c of its own
};

// The information is shrunk towards a multiple of `guess`, by as much as the marginal likelihood
// says.
Quadratic FitQuadratic(const NoisyValues& data, const MatrixXd& guess);

}  // namespace motes

#endif  // CORE_INFER_COSTLY_QUADRATIC_H_
