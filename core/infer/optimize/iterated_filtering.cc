#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/infer/optimize/optimizer.h"

namespace motes {
namespace {

constexpr int64_t kUsualParticles = 3000;
// How far the parameters wander in one pass, in units of the frame.
constexpr double kFirstSpread = 2, kLastSpread = 0.25;

class Iterations final : public OptimizerStepper {
 public:
  Iterations(const SwarmPlan& plan, int64_t particles, Executor& executor)
      : series_(*plan.posterior.series),
        swarm_(plan, particles, 0, executor),
        executor_(executor) {}

  void Iterate(OptimizerRun& run, const RandomKey& key, Visit visit) override {
    const Point before = run.Position();
    const size_t d = before.size();
    swarm_.MakeEqual();
    const int64_t count = swarm_.particles();
    for (size_t j = 0; j < d; ++j) {
      if (run.memory.empty()) {
        std::fill_n(swarm_.positions()[j], count, before[j]);
      } else {
        std::copy_n(&run.memory[j * count], count, swarm_.positions()[j]);
      }
    }
    const double cooled = std::min(1.0, 2.0 * run.iteration / run.length);
    const double spread = kFirstSpread * std::pow(kLastSpread / kFirstSpread, cooled);
    Point mean(d);
    const double log_likelihood =
        Pass(Covariance(run.frame, spread * spread / series_.rows()), key, mean);
    if (std::isfinite(log_likelihood)) {
      run.memory.clear();
      for (const double* column : swarm_.positions())
        run.memory.insert(run.memory.end(), column, column + count);
      run.z = run.frame.Locate(mean);
    }
    visit(run.z, log_likelihood);
  }

  Effort effort() const override {
    Effort effort = swarm_.effort();
    effort.Add(failures_);
    return effort;
  }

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

  // The mean over the rows leans less on the last few than the mean at the end does.
  double Pass(const std::vector<double>& covariance, const RandomKey& key, Point& mean) {
    Propagator& propagator = swarm_.propagator();
    double log_likelihood = 0;
    for (int group = 0; group < series_.groups.size(); ++group) {
      for (int64_t row = series_.groups[group].begin; row < series_.groups[group].end; ++row) {
        swarm_.Perturb(covariance, key.With(row).With(0));
        swarm_.Constrain();
        propagator.Reset(key.With(row).With(1));
        if (row == series_.groups[group].begin) propagator.Initialize(group);
        if (executor_.Cancelled()) return -HUGE_VAL;
        if (const absl::Status moved = propagator.MoveTo(row); !moved.ok()) {
          failures_.CountFailure(moved);
          return -HUGE_VAL;
        }
        propagator.Score(row);
        log_likelihood += swarm_.Reweight();
        if (!std::isfinite(log_likelihood)) return -HUGE_VAL;
        const Point now = swarm_.Mean();
        for (size_t j = 0; j < mean.size(); ++j) mean[j] += now[j] / series_.rows();
        if (swarm_.ess() < 0.5 * swarm_.particles() || row + 1 == series_.rows())
          swarm_.Resample(key.With(row).With(2));
      }
    }
    return log_likelihood;
  }

  const Series& series_;
  Swarm swarm_;
  const Executor& executor_;
  Effort failures_;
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

}  // namespace

std::unique_ptr<Optimizer> MakeIteratedFiltering(const Posterior& posterior,
                                                 const std::shared_ptr<const BoundModel>& bound,
                                                 std::optional<int64_t> particles) {
  return std::make_unique<IteratedFiltering>(posterior, bound, particles.value_or(kUsualParticles));
}

}  // namespace motes
