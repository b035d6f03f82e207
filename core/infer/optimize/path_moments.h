// The score and the information of the log-likelihood, from smoothed paths. Not thread-safe.
#ifndef CORE_INFER_OPTIMIZE_PATH_MOMENTS_H_
#define CORE_INFER_OPTIMIZE_PATH_MOMENTS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/infer/joint/path_filter.h"
#include "core/infer/optimize/matrices.h"

namespace motes {

class PathMoments {
 public:
  // Means over the paths of log p(x, y | θ) and its derivatives, in a position and the
  // deformations. They are not finite if a path is impossible.
  struct Means {
    double value = 0;
    VectorXd score;
    MatrixXd hessian;
    MatrixXd score_covariance;
  };

  // The arguments must outlive this.
  PathMoments(const JointPlan& plan, const PriorSpace& space, int64_t particles,
              Executor& executor);

  // Draws a path for each particle. Returns the log-likelihood's estimate; if that is -inf, there
  // are none.
  double Smooth(const Point& position, const RandomKey& key);

  // Over the first `paths` paths.
  Means Average(std::span<const double> variables, int64_t paths);

  // At the position that was smoothed, with S and H the gradient and Hessian of log p(x, y | θ):
  // the score E[S], by Fisher's identity, and the information -E[H] - Var[S] (Louis 1982). The
  // scores of the deformations have mean 0, and serve as control variates: without them, both are
  // small differences of large, noisy terms.
  std::optional<ScoreAndInformation> Measure(const Point& position);

  const Effort& effort() const { return filter_.effort(); }

 private:
  const JointPlan& plan_;
  PriorSpace space_;
  int64_t particles_;
  const Executor& executor_;
  PathFilter filter_;
  PathSum sums_;
  Path path_;
  std::vector<double> beside_;
};

}  // namespace motes

#endif  // CORE_INFER_OPTIMIZE_PATH_MOMENTS_H_
