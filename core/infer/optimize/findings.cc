#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/infer/optimize/matrices.h"
#include "core/infer/optimize/maximize.h"

namespace motes {
namespace {

constexpr double kNormal95 = 1.959963984540054;
constexpr double kMostRise = 0.15;
// A standard error this large, in a log or a logit, means that the likelihood is flat there.
constexpr double kWidestError = 8;

MatrixXd Jacobian(const Posterior& posterior, const Gaussian& shape) {
  MatrixXd jacobian(std::ssize(posterior.parameters.free()), shape.dimension());
  for (int i = 0; i < shape.dimension(); ++i) {
    const double step =
        1e-4 * std::min(shape.Sd(i), posterior.parameters.coordinates()[i].bounded ? 1 : HUGE_VAL);
    Point up = shape.centre, down = shape.centre;
    up[i] += step;
    down[i] -= step;
    jacobian.col(i) =
        (AsVector(FreeValues(posterior, up)) - AsVector(FreeValues(posterior, down))) / (2 * step);
  }
  return jacobian;
}

// By the delta method. The intervals are symmetric on the unconstrained scale.
void AddErrors(const MaximizeProblem& problem, const MaximizeState& state, Maximum& maximum) {
  const Posterior& posterior = problem.fit.posterior;
  // Noise tilts the flat directions of a surface into the others.
  const double most_flat = problem.fit.costly ? 0.5 : 0.01;
  const int d = state.shape.dimension();
  const MatrixXd jacobian = Jacobian(posterior, state.shape), across = jacobian.transpose(),
                 unconstrained = AsMatrix(state.covariance, d);
  const MatrixXd covariance = jacobian * unconstrained * across,
                 flat = jacobian * AsMatrix(state.flat, d) * across;
  bool all = true;
  for (Eigen::Index j = 0; j < covariance.rows(); ++j) {
    bool known = flat(j, j) < most_flat * covariance(j, j);
    for (int i = 0; i < d; ++i)
      known &= jacobian(j, i) == 0 || !posterior.parameters.coordinates()[i].bounded ||
               unconstrained(i, i) < kWidestError * kWidestError;
    all &= known;
    if (!known) continue;
    Maximum::Estimate& estimate = maximum.parameters[j];
    estimate.standard_error = std::sqrt(covariance(j, j));
    const VectorXd reach = unconstrained * across.col(j) * (kNormal95 / *estimate.standard_error);
    estimate.lower = FreeValues(posterior, Flat(AsVector(state.shape.centre) - reach))[j];
    estimate.upper = FreeValues(posterior, Flat(AsVector(state.shape.centre) + reach))[j];
  }
  if (all) maximum.covariance = Flat(covariance);
}

void Warn(const MaximizeProblem& problem, const MaximizeState& state, Maximum& maximum) {
  const Posterior& posterior = problem.fit.posterior;
  if (state.unchecked) {
    maximum.warnings.emplace_back(
        "the estimate has no standard errors, and nothing shows that it is the maximum. With up to "
        "two dozen parameters, --method surface with the estimate as --start checks both; or go on "
        "with 'motes extend'");
    return;
  }
  if (!maximum.converged) {
    maximum.warnings.push_back(absl::StrFormat(
        "the maximum has not been reached: the log-likelihood would rise by about %.2g more. Use "
        "more iterations%s, or another method",
        state.rise,
        posterior.marginal->exact() && !problem.optimizer.stochastic() ? "" : " or particles"));
  }
  std::vector<std::string> flat;
  for (size_t j = 0; j < maximum.parameters.size(); ++j) {
    if (!maximum.parameters[j].standard_error)
      flat.push_back(posterior.model->parameters[posterior.parameters.free()[j]].name);
  }
  if (!flat.empty()) {
    maximum.warnings.push_back(
        "there is no standard error for " + absl::StrJoin(flat, ", ") +
        ": the likelihood has no clear peak there, as at the edge of a parameter's range or where "
        "the data cannot tell two apart; see --profile");
  }
  const double best =
      std::ranges::max(state.starts, {}, &OptimizerRun::log_likelihood).log_likelihood;
  const auto lower = std::ranges::count_if(state.starts, [&](const OptimizerRun& start) {
    return start.log_likelihood < best - 1 - 6 * start.error;
  });
  if (lower > 0) {
    maximum.warnings.push_back(absl::StrCat(lower, " of the ", state.starts.size(),
                                            " starts ended well below the best, so the likelihood "
                                            "may have several peaks; try more --starts"));
  }
  if (state.error > (problem.fit.costly ? 1 : 0.5))
    maximum.warnings.emplace_back(
        "the likelihood's estimates are too noisy to trust the maximum or its standard errors; use "
        "more particles");
}

}  // namespace

std::vector<double> FreeValues(const Posterior& posterior, const Point& position) {
  std::vector<double> values(posterior.model->parameters.size());
  PriorSpace(posterior.parameters).Constrain(position, values);
  return Select(values, posterior.parameters.free());
}

std::vector<ProfilePoint> PointsOf(const MaximizeState& state, int64_t profile) {
  std::vector<ProfilePoint> points;
  for (const MaximizeTask& task : state.profile_points) {
    if (task.profile == profile) points.push_back({task.offset, task.run});
  }
  return points;
}

Maximum ConcludeMaximum(const MaximizeProblem& problem, const MaximizeState& state) {
  const Posterior& posterior = problem.fit.posterior;
  Maximum maximum = {.converged = !state.unchecked && state.rise < kMostRise + 3 * state.error};
  for (const double value : FreeValues(posterior, state.shape.centre))
    maximum.parameters.push_back({value});
  if (!state.covariance.empty()) AddErrors(problem, state, maximum);
  Warn(problem, state, maximum);
  for (size_t i = 0; i < problem.profiled.size(); ++i) {
    const Profile& profile = maximum.profiles.emplace_back(
        SummarizeProfile(posterior, state.shape.centre, problem.profiled[i], state.log_likelihood,
                         state.error, PointsOf(state, i)));
    if (profile.lower && profile.upper) continue;
    maximum.warnings.push_back(absl::StrCat(
        "the profile of ",
        posterior.model->parameters[posterior.parameters.coordinates()[problem.profiled[i]].index]
            .name,
        " does not fall far enough to give its interval ",
        profile.lower   ? "an upper end"
        : profile.upper ? "a lower end"
                        : "either end"));
  }
  return maximum;
}

}  // namespace motes
