#include "core/infer/gradient/effects_laplace.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>
#include <utility>

#include "core/infer/gradient/standardized.h"
#include "core/infer/noise.h"
#include "core/infer/optimize/matrices.h"

namespace motes {
namespace {

constexpr int kMostIterations = 50, kMostHalvings = 20;
constexpr double kSettled = 1e-11;  // the gain that a Newton step expects in all the groups
constexpr double kStep = 1e-4;      // of a difference, in standard deviations
constexpr int kCheckDraws = 400;
constexpr double kWidening = 1.25;  // of every other pair of the check's draws

// The groups are independent, so each gradient serves them all. Not thread-safe.
class Modes {
 public:
  Modes(const Posterior& posterior, Executor& executor)
      : posterior_(posterior),
        executor_(executor),
        target_(posterior, posterior.estimator(), 1, executor),
        standardized_(posterior, target_, {}),
        d_(posterior.parameters.dimension()),
        k_(posterior.effects.dimension()),
        shapes_(posterior.groups()) {}

  // Returns Laplace's log-likelihood, which is never NaN. It starts from the modes before, if that
  // works.
  double Find(std::span<const double> position) {
    if (!point_.empty()) std::ranges::copy(position, point_.begin());
    if (!point_.empty() && Climb()) return Total();
    Restart(position);
    if (Climb()) return Total();
    point_.clear();
    return -HUGE_VAL;
  }

  // After Find: the log-likelihood by importance sampling, and its standard error.
  std::pair<double, double> Sample(const RandomKey& key) {
    RandomStream random(key);
    std::vector<std::vector<double>> logs(shapes_.size(), std::vector<double>(kCheckDraws));
    Point point = point_, gradient = point_, z;
    for (int draw = 0; draw < kCheckDraws && !executor_.Cancelled(); ++draw) {
      if (draw % 2 == 0) z = StandardNormal(posterior_.unrolled->effects, random);
      const double scale = (draw % 2 == 0 ? 1 : -1) * (draw % 4 < 2 ? 1 : kWidening);
      for (int group = 0; group < shapes_.size(); ++group) {
        const Point own = Flat(scale * AsVector(std::span(z).subspan(group * k_, k_)));
        std::ranges::copy(shapes_[group].Unwhiten(own), Of(group, point).begin());
        const double square = SquaredNorm(own);
        const double mixed =
            (std::exp(-square / 2) +
             std::exp(-square / 2 / kWidening / kWidening) / std::pow(kWidening, k_)) /
            2;
        logs[group][draw] = LogVolume(group) - std::log(mixed);
      }
      target_.Differentiate(point, gradient, {});
      for (int group = 0; group < shapes_.size(); ++group) {
        const double density = target_.GroupDensity(group);
        logs[group][draw] = std::isfinite(density) ? logs[group][draw] + density : -HUGE_VAL;
      }
    }
    double total = 0, variance = 0;
    for (const std::vector<double>& group : logs) {
      const auto [log_mean, error] = PoolLikelihoods(group);
      total += log_mean;
      variance += error * error;
    }
    return {total, std::sqrt(variance)};
  }

 private:
  std::span<double> Of(int group, Point& point) const {
    return std::span(point).subspan(d_ + group * k_, k_);
  }
  double LogVolume(int group) const {
    return shapes_[group].LogVolume() + k_ * std::log(2 * std::numbers::pi) / 2;
  }
  bool Differentiate(const Point& point, Point& gradient) {
    gradient.resize(point.size());
    return !executor_.Cancelled() && target_.Differentiate(point, gradient, {0, 1, 1});
  }

  double Total() const {
    double total = 0;
    for (int group = 0; group < shapes_.size(); ++group)
      total += densities_[group] + LogVolume(group);
    return std::isfinite(total) ? total : -HUGE_VAL;
  }

  // At the centres of the priors, with their widths.
  void Restart(std::span<const double> position) {
    Point q(position.begin(), position.end());
    q.resize(standardized_.dimension());
    q = standardized_.Standardize(q);
    std::fill(q.begin() + d_, q.end(), 1);
    Point raised = standardized_.Natural(q);
    std::fill(q.begin() + d_, q.end(), 0);
    point_ = standardized_.Natural(q);
    std::ranges::copy(position, point_.begin());
    for (int group = 0; group < shapes_.size(); ++group)
      shapes_[group] =
          Gaussian::Diagonal(Flat(AsVector(Of(group, point_))),
                             Flat((AsVector(Of(group, raised)) - AsVector(Of(group, point_)))
                                      .cwiseAbs()
                                      .cwiseMax(1e-9)));
  }

  void NoteDensities() {
    densities_.resize(shapes_.size());
    for (int group = 0; group < shapes_.size(); ++group)
      densities_[group] = target_.GroupDensity(group);
  }

  // Newton's method.
  bool Climb() {
    if (!Differentiate(point_, gradient_)) return false;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      NoteDensities();
      if (!MeasureCurvatures()) return false;
      Point step(point_.size());
      for (int group = 0; group < shapes_.size(); ++group)
        std::ranges::copy(
            Flat(AsMatrix(shapes_[group].Covariance(), k_) * AsVector(Of(group, gradient_))),
            Of(group, step).begin());
      if (AsVector(step).dot(AsVector(gradient_)) < kSettled || !Move(std::move(step))) break;
    }
    return true;
  }

  bool MeasureCurvatures() {
    std::vector<double> columns(shapes_.size() * k_ * k_), steps(shapes_.size());
    Point above, below;
    for (int j = 0; j < k_; ++j) {
      Point up = point_, down = point_;
      for (int group = 0; group < shapes_.size(); ++group) {
        steps[group] = kStep * shapes_[group].Sd(j);
        Of(group, up)[j] += steps[group];
        Of(group, down)[j] -= steps[group];
      }
      if (!Differentiate(up, above) || !Differentiate(down, below)) return false;
      for (int group = 0; group < shapes_.size(); ++group) {
        for (int i = 0; i < k_; ++i)
          columns[(group * k_ + j) * k_ + i] =
              (Of(group, below)[i] - Of(group, above)[i]) / (2 * steps[group]);
      }
    }
    for (int group = 0; group < shapes_.size(); ++group) {
      const MatrixXd measured = AsMatrix(std::span(columns).subspan(group * k_ * k_, k_ * k_), k_),
                     information = (measured + measured.transpose()) / 2;
      const Eigen::LLT<MatrixXd> factors(information);
      const MatrixXd identity = MatrixXd::Identity(k_, k_);
      const auto shape = Gaussian::FromCovariance(
          Flat(AsVector(Of(group, point_))),
          Flat(factors.info() == Eigen::Success ? MatrixXd(factors.solve(identity))
                                                : SolveAsPositive(information, identity)));
      if (!shape) return false;
      shapes_[group] = *shape;
    }
    return true;
  }

  // Halves the step of each group that it does not raise. Returns whether it has moved.
  bool Move(Point step) {
    Point gradient;
    for (int halving = 0; halving < kMostHalvings; ++halving) {
      const Point point = Flat(AsVector(point_) + AsVector(step));
      const bool valid = Differentiate(point, gradient);
      bool raised = valid;
      for (int group = 0; group < shapes_.size(); ++group) {
        if (valid && target_.GroupDensity(group) >
                         densities_[group] - 1e-10 * (1 + std::abs(densities_[group])))
          continue;
        raised = false;
        for (double& part : Of(group, step)) part /= 2;
      }
      if (!raised) continue;
      point_ = point;
      gradient_ = std::move(gradient);
      return true;
    }
    return false;
  }

  const Posterior& posterior_;
  const Executor& executor_;
  TargetDensity target_;
  StandardizedDensity standardized_;
  const int d_, k_;
  Point point_, gradient_;
  std::vector<Gaussian> shapes_;   // for each group
  std::vector<double> densities_;  // likewise, at `point_`
};

class LaplaceLikelihood final : public Likelihood {
 public:
  LaplaceLikelihood(const Posterior& posterior, Executor& executor)
      : space_(posterior.parameters), modes_(posterior, executor) {}

  // The whole is put down to the first group.
  double Estimate(const FilterRun& run, RowVisitor /*visit*/) override {
    return run.group.value_or(0) == 0 ? modes_.Find(space_.Place(run.parameters, {})) : 0;
  }
  Obstacle obstacle() const override {
    return {.description = "the data are impossible at the typical values of the effects"};
  }

 private:
  PriorSpace space_;
  Modes modes_;
};

class LaplaceEstimator final : public Estimator {
 public:
  explicit LaplaceEstimator(Posterior posterior) : posterior_(std::move(posterior)) {}

  bool exact() const override { return true; }
  std::shared_ptr<const FilterMethod> filter() const override {
    return posterior_.marginal->filter();
  }
  NoiseLaw noise_law() const override { return {}; }
  double Work(int64_t /*particles*/) const override {
    return 3 * (1 + 2.0 * posterior_.effects.dimension()) * posterior_.unrolled->tape.work +
           2000.0 * posterior_.groups();
  }

 private:
  std::unique_ptr<Likelihood> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<LaplaceLikelihood>(posterior_, executor);
  }

  Posterior posterior_;
};

}  // namespace

std::shared_ptr<const Estimator> LaplaceOverEffects(const Posterior& posterior) {
  return std::make_shared<LaplaceEstimator>(posterior);
}

// With the same random numbers everywhere, the error of the approximation is smooth, and its slope
// in the standard coordinates is the Newton step to the true maximum.
LaplaceCheck CheckLaplace(const Posterior& posterior, const Gaussian& shape, const RandomKey& key,
                          Executor& executor) {
  constexpr double kReach = 0.5;
  Modes modes(posterior, executor);
  LaplaceCheck check = {.log_likelihood = modes.Find(shape.centre)};
  if (!std::isfinite(check.log_likelihood)) return check;
  std::tie(check.log_likelihood, check.error) = modes.Sample(key);
  const double at_centre = check.log_likelihood - modes.Find(shape.centre);
  for (int i = 0; i < shape.dimension(); ++i) {
    const double laplace =
        modes.Find(shape.Unwhiten(Flat(kReach * VectorXd::Unit(shape.dimension(), i))));
    if (std::isfinite(laplace))
      check.shift =
          std::hypot(check.shift, (modes.Sample(key).first - laplace - at_centre) / kReach);
  }
  return check;
}

}  // namespace motes
