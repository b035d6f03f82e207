// L-BFGS on an exact likelihood and its gradient. Any effects are integrated out by Laplace's
// method.
#include <algorithm>
#include <cmath>
#include <memory>

#include "core/infer/gradient/density.h"
#include "core/infer/optimize/lbfgs.h"
#include "core/infer/optimize/matrices.h"
#include "core/infer/optimize/optimizer.h"

namespace motes {
namespace {

// A round begins with no memory of the one before.
constexpr int kIterationsPerRound = 200;
constexpr double kTolerance = 1e-8;
constexpr double kDifferenceStep = 1e-3;  // in units of the frame

class QuasiNewtonStepper final : public OptimizerStepper {
 public:
  QuasiNewtonStepper(const Posterior& posterior, Executor& executor)
      : target_(posterior, 1, executor),
        differences_(posterior.unrolled->effects > 0),
        executor_(executor) {}

  void Iterate(OptimizerRun& run, const RandomKey& /*key*/, Visit visit) override {
    const MatrixXd across = AxesOf(run.frame).transpose();
    Point slopes(run.frame.origin.size());
    const auto likelihood = [&](std::span<const double> z) {
      return target_.LogLikelihoodAt(run.frame.At(z), {});
    };
    const auto objective = [&](std::span<const double> z, std::span<double> gradient) {
      if (executor_.Cancelled()) return -HUGE_VAL;
      if (differences_)
        return Differenced(likelihood, z, gradient, kDifferenceStep, /*central=*/true);
      // The tape may still have a value where the prior, as results are reported, has none.
      const Point position = run.frame.At(z);
      if (!std::isfinite(target_.MoveTo(position))) return -HUGE_VAL;
      const auto parts = target_.Differentiate(position, slopes, {.log_likelihood = 1});
      std::ranges::copy(Flat(across * AsVector(slopes)), gradient.begin());
      return parts ? parts->log_likelihood : -HUGE_VAL;
    };
    const Ascent ascent = Maximize(
        objective, run.z, kIterationsPerRound, differences_ ? 1000 * kTolerance : kTolerance,
        [&](const Ascent& iterate) { visit(iterate.position, iterate.value); });
    run.z = ascent.position;
    run.done = ascent.converged || !std::isfinite(ascent.value);
  }

  Effort effort() const override { return target_.effort(); }

 private:
  TargetDensity target_;
  bool differences_;  // Laplace's approximation over effects has no gradient of its own
  const Executor& executor_;
};

class QuasiNewton final : public Optimizer {
 public:
  explicit QuasiNewton(const Posterior& posterior) : posterior_(posterior) {}

  bool stochastic() const override { return false; }
  int64_t usual_iterations() const override { return 20; }
  double Work(int64_t /*particles*/) const override {
    const UnrolledDensity& unrolled = *posterior_.unrolled;
    return kIterationsPerRound * (unrolled.effects > 0
                                      ? 2 * unrolled.parameters * posterior_.marginal->Work(1)
                                      : unrolled.tape.work);
  }
  double bytes() const override {
    return 2.0 * sizeof(double) * posterior_.unrolled->tape.constants.size();
  }
  std::unique_ptr<OptimizerStepper> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<QuasiNewtonStepper>(posterior_, executor);
  }

 private:
  const Posterior& posterior_;
};

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& /*bound*/,
                   std::optional<int64_t> particles) {
  if (particles)
    return absl::InvalidArgumentError(
        "particles does not apply to the method lbfgs, which has none");
  if (fit.posterior.unrolled->draws() > 0)
    return absl::InvalidArgumentError(
        "the method lbfgs needs a likelihood with no noise, which a particle filter does not give; "
        "leave out --filter");
  return std::make_unique<QuasiNewton>(fit.posterior);
}

}  // namespace

std::vector<OptimizerKind> QuasiNewtonOptimizers() {
  using enum ParameterMethod::Need;
  return {{{"lbfgs", kRealValues | kGradient | kExactLikelihood}, Make}};
}

}  // namespace motes
