// The optimisers that differentiate the joint density along paths from a backward smoother.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "core/infer/optimize/path_moments.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kEmPaths = 400;
constexpr int kMostNewtonSteps = 4, kMostHalvings = 8;
// In units of the frame.
constexpr double kLongestStep = 2, kLeastInformation = 0.3;

enum class PathMethod {
  kEm,  // Monte Carlo EM (Wei and Tanner 1990), with the parameters expanded as JointPlan says
  kGradient,  // along the score
  kNewton,    // along the score, divided by the information
};

class PathStepper final : public OptimizerStepper {
 public:
  PathStepper(PathMethod kind, const JointPlan& plan, const PriorSpace& space, int64_t particles,
              Executor& executor)
      : kind_(kind),
        deformations_(plan.deformations()),
        moments_(plan, space, particles, executor) {}

  void Iterate(OptimizerRun& run, const RandomKey& key, Visit visit) override {
    const double log_likelihood = moments_.Smooth(run.Position(), key);
    visit(run.z, log_likelihood);
    if (std::isfinite(log_likelihood) &&
        (kind_ == PathMethod::kEm ? MaximizeExpectation(run) : FollowScore(run)))
      return;
    // Half way back to where it came from.
    const size_t d = run.z.size();
    for (size_t i = 0; i < d && run.trail.size() >= 2 * d; ++i)
      run.z[i] = (run.z[i] + run.trail[run.trail.size() - 2 * d + i]) / 2;
    run.gain /= 2;
  }

  Effort effort() const override { return moments_.effort(); }

 private:
  // By Newton's method, in z and the deformations.
  bool MaximizeExpectation(OptimizerRun& run) {
    const Eigen::Index d = std::ssize(run.frame.origin), free = run.frame.dimension();
    MatrixXd axes = MatrixXd::Zero(d + deformations_, free + deformations_);
    axes.topLeftCorner(d, free) = AxesOf(run.frame);
    axes.bottomRightCorner(deformations_, deformations_).setIdentity();
    const MatrixXd across = axes.transpose();
    Point origin = run.Position();
    origin.resize(d + deformations_);
    const auto at = [&](const VectorXd& offset) {
      return moments_.Average(Flat(AsVector(origin) + axes * offset), kEmPaths);
    };

    VectorXd offset = VectorXd::Zero(axes.cols());
    PathMoments::Means here = at(offset);
    if (!std::isfinite(here.value)) return false;
    for (int steps = 0; steps < kMostNewtonSteps; ++steps) {
      const VectorXd score = across * here.score;
      VectorXd step = SolveAsPositive(across * here.hessian * axes, score);
      // So small a step needs no check.
      const bool last = step.dot(score) < 0.2;
      for (int halvings = 0; !last; ++halvings, step /= 2) {
        PathMoments::Means there = at(offset + step);
        if (halvings == kMostHalvings) step.setZero();
        if (halvings == kMostHalvings) break;
        if (!(there.value > here.value)) continue;
        here = std::move(there);
        break;
      }
      offset += step;
      if (last || step.isZero(0)) break;
    }
    run.z = Flat(AsVector(run.z) + offset.head(free));
    return true;
  }

  // The gain grows while the steps agree, and falls when one turns back. The memory has the last
  // direction, and then the running mean of the information.
  bool FollowScore(OptimizerRun& run) {
    const std::optional<ScoreAndInformation> derivatives = moments_.Measure(run.Position());
    if (!derivatives) return false;
    const MatrixXd axes = AxesOf(run.frame), across = axes.transpose();
    const Eigen::Index d = axes.cols();
    MatrixXd information = across * AsMatrix(derivatives->information, axes.rows()) * axes;
    if (!run.memory.empty())
      information = (information + AsMatrix(std::span(run.memory).subspan(d), d)) / 2;
    VectorXd direction = across * AsVector(derivatives->score);
    if (kind_ == PathMethod::kNewton)
      direction =
          MapEigenvalues(information, [](double x) { return 1 / std::max(x, kLeastInformation); }) *
          direction;
    if (!run.memory.empty()) {
      const double agreement =
          direction.normalized().dot(AsVector(std::span(run.memory).first(d)).normalized());
      run.gain = std::clamp(run.gain * (agreement > 0.5 ? 1.5
                                        : agreement < 0 ? 0.6
                                                        : 1),
                            kind_ == PathMethod::kNewton ? 0.6 : 0.03, 100.0);
    }
    run.memory = Flat(direction);
    std::ranges::copy(Flat(information), std::back_inserter(run.memory));
    run.z = Flat(AsVector(run.z) +
                 direction * (run.gain * std::min(1.0, kLongestStep / direction.norm())));
    return true;
  }

  PathMethod kind_;
  int deformations_;
  PathMoments moments_;
};

class PathOptimizer final : public Optimizer {
 public:
  PathOptimizer(PathMethod kind, std::shared_ptr<const JointPlan> plan, const PriorSpace& space,
                int64_t particles)
      : kind_(kind), plan_(std::move(plan)), space_(space), particles_(particles) {}

  int64_t usual_iterations() const override {
    return kind_ == PathMethod::kEm ? 40 : kind_ == PathMethod::kGradient ? 24 : 16;
  }
  int64_t particles() const override { return plan_->joint.states == 0 ? 0 : particles_; }
  double bytes() const override { return PathFilter::Bytes(*plan_->bound, particles_); }
  const Model* followed() const override { return &plan_->followed->model(); }
  double Work(int64_t /*particles*/) const override {
    return 3 * PathFilter::Work(*plan_, particles_) + particles_ * plan_->derivatives->work();
  }
  std::unique_ptr<OptimizerStepper> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<PathStepper>(kind_, *plan_, space_, particles_, executor);
  }

  bool has_score() const override { return kind_ != PathMethod::kEm; }
  std::optional<ScoreAndInformation> MeasureScore(const Point& position, const RandomKey& key,
                                                  Executor& executor) const override {
    PathMoments moments(*plan_, space_, particles_, executor);
    return std::isfinite(moments.Smooth(position, key)) ? moments.Measure(position) : std::nullopt;
  }

 private:
  PathMethod kind_;
  std::shared_ptr<const JointPlan> plan_;
  const PriorSpace& space_;
  int64_t particles_;
};

template <PathMethod kMethod>
MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& bound,
                   std::optional<int64_t> particles) {
  constexpr int64_t kUsualParticles = 2000;
  const PriorSpace& space = fit.posterior.parameters;
  ASSIGN_OR_RETURN(auto plan, JointPlan::Create(bound, space, JointPlan::kDerivatives));
  return std::make_unique<PathOptimizer>(
      kMethod, std::move(plan), space,
      bound->model().states.empty() ? 2 : particles.value_or(kUsualParticles));
}

}  // namespace

std::vector<OptimizerKind> PathOptimizers() {
  using enum ParameterMethod::Need;
  constexpr int kNeeds = kRealValues | kJointDensity | kDerivatives;
  return {{{"em", kNeeds, /*own_particles=*/true}, Make<PathMethod::kEm>},
          {{"gradient", kNeeds, /*own_particles=*/true}, Make<PathMethod::kGradient>},
          {{"newton", kNeeds, /*own_particles=*/true}, Make<PathMethod::kNewton>}};
}

}  // namespace motes
