// Maximisation of a noisy likelihood by a response surface. An iteration is one pair of estimates.
#include <memory>

#include "core/infer/costly/surface_fitter.h"
#include "core/infer/optimize/optimizer.h"

namespace motes {
namespace {

class SurfaceStepper final : public OptimizerStepper {
 public:
  SurfaceStepper(const FitProblem& problem, Executor& executor)
      : fitter_(problem, SurfaceFitter::kMaximum, executor) {}

  void Iterate(OptimizerRun& run, const RandomKey& key, Visit visit) override {
    const Point before = run.z;
    if (!fitter_.Advance(run.frame, key, run.surface)) return;
    visit(before, run.surface.height);
    run.z = run.surface.shape.centre;
    run.done = run.surface.done;
  }

  Effort effort() const override { return fitter_.effort(); }

 private:
  SurfaceFitter fitter_;
};

class SurfaceOptimizer final : public Optimizer {
 public:
  explicit SurfaceOptimizer(const FitProblem& problem) : problem_(problem) {}

  bool stochastic() const override { return false; }
  int64_t usual_iterations() const override {
    return 2 * SurfaceFitter::MostPairs(problem_.posterior.parameters.dimension());
  }
  double Work(int64_t particles) const override {
    return 2 * problem_.posterior.marginal->Work(particles);
  }
  std::unique_ptr<OptimizerStepper> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<SurfaceStepper>(problem_, executor);
  }

 private:
  const FitProblem& problem_;
};

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& /*bound*/,
                   std::optional<int64_t> /*particles*/) {
  if (!fit.costly)
    return absl::InvalidArgumentError(
        "the method surface is for a likelihood that needs particles; leave out --method, or name "
        "a particle filter by --filter");
  return std::make_unique<SurfaceOptimizer>(fit);
}

}  // namespace

std::vector<OptimizerKind> SurfaceOptimizers() {
  return {{{"surface", ParameterMethod::kRealValues | ParameterMethod::kNoisyLikelihood}, Make}};
}

}  // namespace motes
