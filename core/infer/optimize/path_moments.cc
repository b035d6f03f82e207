#include "core/infer/optimize/path_moments.h"

#include <algorithm>
#include <cmath>

namespace motes {
namespace {

constexpr int64_t kPathsInCentre = 300;

}  // namespace

PathMoments::PathMoments(const JointPlan& plan, const PriorSpace& space, int64_t particles,
                         Executor& executor)
    : plan_(plan),
      space_(space),
      particles_(particles),
      executor_(executor),
      filter_(plan, particles, executor),
      sums_(*plan.derivatives) {}

double PathMoments::Smooth(const Point& position, const RandomKey& key) {
  std::vector<double> values(plan_.bound->model().parameters.size());
  if (!std::isfinite(space_.Constrain(position, values))) return -HUGE_VAL;
  const double log_likelihood = filter_.Run(values, key.With(0));
  if (!std::isfinite(log_likelihood)) return -HUGE_VAL;
  RandomStream random(key.With(1));
  filter_.SimulateBackward(random);
  Path centre(plan_.points() * plan_.joint.states);
  const int64_t count = std::min(particles_, kPathsInCentre);
  for (int64_t path = particles_ - count; path < particles_; ++path) {
    filter_.CopyPath(path, path_);
    for (size_t i = 0; i < centre.size(); ++i) centre[i] += path_[i] / count;
  }
  beside_ = plan_.Beside(centre);
  return log_likelihood;
}

PathMoments::Means PathMoments::Average(std::span<const double> variables, int64_t paths) {
  const Eigen::Index size = std::ssize(variables);
  paths = std::min(paths, particles_);
  Means means = {.hessian = MatrixXd::Zero(size, size)};
  MatrixXd scores = MatrixXd::Zero(size, paths);
  sums_.Start({}, variables);
  for (int64_t path = 0; path < paths && !executor_.Cancelled(); ++path) {
    filter_.CopyPath(path, path_);
    sums_.Load(path_, beside_);
    auto sum = sums_.Compute().begin();
    means.value += *sum++ / paths;
    for (Eigen::Index i = 0; i < size; ++i) scores(i, path) = *sum++;
    for (Eigen::Index i = 0; i < size; ++i) {
      for (Eigen::Index j = 0; j <= i; ++j)
        means.hessian(j, i) = means.hessian(i, j) += *sum++ / paths;
    }
  }
  means.score = scores.rowwise().mean();
  scores.colwise() -= means.score;
  means.score_covariance = scores * scores.transpose() / (paths - 1.0);
  if (!means.score.allFinite() || !means.hessian.allFinite()) means.value = -HUGE_VAL;
  return means;
}

std::optional<ScoreAndInformation> PathMoments::Measure(const Point& position) {
  const Eigen::Index d = std::ssize(position), more = plan_.deformations();
  Point variables = position;
  variables.resize(d + more);
  const Means means = Average(variables, particles_);
  if (!std::isfinite(means.value)) return std::nullopt;
  MatrixXd directions = MatrixXd::Identity(d + more, d);
  if (more > 0)
    directions.bottomRows(more) =
        -SolveAsPositive(means.score_covariance.bottomRightCorner(more, more),
                         means.score_covariance.bottomLeftCorner(more, d));
  const MatrixXd across = directions.transpose(), louis = -means.hessian - means.score_covariance;
  return ScoreAndInformation{Flat(across * means.score), Flat(across * louis * directions)};
}

}  // namespace motes
