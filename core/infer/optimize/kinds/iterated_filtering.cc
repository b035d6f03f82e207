// Iterated filtering, IF2 (Ionides, Nguyen, Atchadé, Stoev and King 2015). Each iteration filters
// the data while the parameters take a random walk, from where the last left them. The
// perturbations cool over the first half of the iterations.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/filter/picking.h"
#include "core/infer/optimize/optimizer.h"
#include "core/infer/smc/swarm.h"

namespace motes {
namespace {

constexpr int64_t kUsualParticles = 3000;
// How far the parameters wander in one pass, in units of the frame.
constexpr double kFirstSpread = 2, kLastSpread = 0.25;

class Iterations final : public OptimizerStepper, private Swarm {
 public:
  Iterations(const SwarmPlan& plan, int64_t particles, Executor& executor)
      : Swarm(plan, particles, 0, executor), rows_(plan.posterior.series->rows()) {}

  void Iterate(OptimizerRun& run, const RandomKey& key, Visit visit) override {
    const Point before = run.Position();
    for (size_t j = 0; j < before.size(); ++j) {
      if (run.memory.empty()) {
        std::fill_n(positions()[j], particles(), before[j]);
      } else {
        std::copy_n(&run.memory[j * particles()], particles(), positions()[j]);
      }
    }
    const double cooled = std::min(1.0, 2.0 * run.iteration / run.length);
    const double spread = kFirstSpread * std::pow(kLastSpread / kFirstSpread, cooled);
    const double log_likelihood = Pass(Covariance(run.frame, spread * spread / rows_), key);
    effort_.Add(Swarm::effort());
    if (std::isfinite(log_likelihood)) {
      run.memory = ResampledPositions(key.With(2));
      run.z = run.frame.Locate(mean_);
    }
    visit(run.z, log_likelihood);
  }

  Effort effort() const override { return effort_; }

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

  double Pass(const std::vector<double>& covariance, const RandomKey& key) {
    mean_.assign(positions().size(), 0);
    Start(key.With(0));
    double log_likelihood = 0;
    for (int64_t row = 0; row < rows_ && std::isfinite(log_likelihood); ++row) {
      Perturb(covariance, key.With(1).With(row));
      Constrain();
      const absl::StatusOr<double> increment = Advance();
      if (!increment.ok()) effort_.CountFailure(increment.status());
      log_likelihood += increment.value_or(-HUGE_VAL);
    }
    return log_likelihood;
  }

  // The mean over the rows leans less on the last few than the mean at the end does.
  void Reached(Sequence /*sequence*/, int64_t /*row*/) override {
    const Point now = Mean();
    for (size_t j = 0; j < now.size(); ++j) mean_[j] += now[j] / rows_;
  }

  // Equally weighted, for the next iteration to start from.
  std::vector<double> ResampledPositions(const RandomKey& key) {
    std::vector<int32_t> places(particles());
    PickEvenly(Weights(), RandomStream(key).Uniform(), places);
    std::vector<double> all;
    for (const double* column : positions()) {
      for (const int32_t place : places) all.push_back(column[place]);
    }
    return all;
  }

  const int64_t rows_;
  Point mean_;
  Effort effort_;
};

class IteratedFiltering final : public Optimizer {
 public:
  IteratedFiltering(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound,
                    int64_t particles)
      : plan_(posterior, bound), particles_(particles) {}

  int64_t usual_iterations() const override { return 80; }
  int64_t particles() const override { return particles_; }
  double bytes() const override { return 3 * particles_ * plan_.bytes(); }
  const Model* followed() const override { return &plan_.followed->model(); }
  double Work(int64_t /*particles*/) const override { return particles_ * plan_.work(); }
  std::unique_ptr<OptimizerStepper> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<Iterations>(plan_, particles_, executor);
  }

 private:
  SwarmPlan plan_;
  int64_t particles_;
};

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& bound,
                   std::optional<int64_t> particles) {
  return std::make_unique<IteratedFiltering>(fit.posterior, bound,
                                             particles.value_or(kUsualParticles));
}

}  // namespace

std::vector<OptimizerKind> IteratedFilteringOptimizers() {
  return {{{"if2", ParameterMethod::kRealValues, /*own_particles=*/true}, Make}};
}

}  // namespace motes
