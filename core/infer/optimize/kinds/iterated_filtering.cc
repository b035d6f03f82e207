// Iterated filtering as an optimiser. Each pass starts from the swarm that the last one left. The
// perturbations cool over the first half of the iterations.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/infer/optimize/iterated_filter.h"
#include "core/infer/optimize/optimizer.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

constexpr int64_t kUsualParticles = 3000;
// How far the parameters wander in one pass, in units of the frame.
constexpr double kFirstSpread = 2, kLastSpread = 0.25;

class Iterations final : public OptimizerStepper {
 public:
  Iterations(const IteratedPlan& plan, int64_t particles, Executor& executor)
      : filter_(plan.Make(particles, executor)),
        particles_(particles),
        rows_(plan.swarm->posterior.series->rows()) {}

  void Iterate(OptimizerRun& run, const RandomKey& key, Visit visit) override {
    if (run.memory.empty()) {
      for (const double coordinate : run.Position())
        run.memory.insert(run.memory.end(), particles_, coordinate);
    }
    const double cooled = std::min(1.0, 2.0 * run.iteration / run.length);
    const double spread = kFirstSpread * std::pow(kLastSpread / kFirstSpread, cooled);
    const IteratedFilter::Pass pass =
        filter_->Run(run.memory, Covariance(run.frame, spread * spread), rows_, key);
    if (std::isfinite(pass.log_likelihood)) run.z = run.frame.Locate(pass.mean);
    visit(run.z, pass.log_likelihood);
  }

  Effort effort() const override { return filter_->effort(); }

 private:
  static std::vector<double> Covariance(const Frame& frame, double scale) {
    const size_t d = frame.origin.size();
    std::vector<double> covariance(d * d);
    for (size_t first = 0; first < frame.axes.size(); first += d) {
      for (size_t i = 0; i < d * d; ++i)
        covariance[i] += scale * frame.axes[first + i / d] * frame.axes[first + i % d];
    }
    return covariance;
  }

  const std::unique_ptr<IteratedFilter> filter_;
  const int64_t particles_, rows_;
};

class IteratedFiltering final : public Optimizer {
 public:
  IteratedFiltering(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound,
                    int64_t particles)
      : plan_(posterior, bound), particles_(particles) {}

  int64_t usual_iterations() const override { return 80; }
  int64_t particles() const override { return particles_; }
  double bytes() const override { return 3 * particles_ * plan_.swarm->bytes(); }
  const Model* followed() const override { return &plan_.swarm->followed->model(); }
  double Work(int64_t /*particles*/) const override { return particles_ * plan_.swarm->work(); }
  std::unique_ptr<OptimizerStepper> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<Iterations>(plan_, particles_, executor);
  }

 private:
  IteratedPlan plan_;
  int64_t particles_;
};

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& bound,
                   std::optional<int64_t> particles) {
  return WithinBudget([&]() -> MadeOptimizer {
    return std::make_unique<IteratedFiltering>(
        fit.posterior, bound,
        particles.value_or(fit.costly ? kUsualParticles / 3 : kUsualParticles));
  });
}

}  // namespace

std::vector<OptimizerKind> IteratedFilteringOptimizers() {
  return {{{"if2", ParameterMethod::kRealValues, /*own_particles=*/true}, Make}};
}

}  // namespace motes
