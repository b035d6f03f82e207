#include "core/infer/likelihood.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/engine/plan.h"

namespace motes {
namespace {

// What a run costs beyond its particles: for each row, as much as this many more; and once.
constexpr double kOverheadParticles = 24;
constexpr double kOverheadWork = 500;
constexpr double kSortedWorkRatio = 2;

// Where the variance falls faster, a lower one repays its particles.
constexpr NoiseLaw kLatticeNoise = {.order = 1.1, .best_variance = 0.7};
constexpr NoiseLaw kSortedNoise = {.order = 1.5, .best_variance = 0.3, .least_particles = 64};

// A normal draw by inversion costs twice the usual, and a lattice does little for their products.
constexpr double kMostNormalsPerRow = 4;

void AddCounts(const std::vector<int64_t>& counts, std::vector<int64_t>& total) {
  total.resize(std::max(total.size(), counts.size()));
  for (size_t i = 0; i < counts.size(); ++i) total[i] += counts[i];
}

class FilterLikelihood : public Likelihood {
 public:
  FilterLikelihood(const BoundModel& bound, const FilterOptions& options, Executor& executor)
      : bound_(bound), executor_(executor), options_(options) {
    FilterLikelihood::Resize(options.particles);
  }

  void Resize(int64_t particles) override {
    options_.particles = particles;
    filter_ = &filters_.try_emplace(particles, bound_, options_, executor_).first->second;
  }

  double difficulty() const override { return filter_->difficulty(); }

  double Estimate(const FilterRun& run) override {
    failed_ = true;
    if (executor_.Cancelled()) return -INFINITY;
    const absl::StatusOr<double> estimate = filter_->Run(run);
    if (!estimate.ok()) {
      ++effort_.failures;
      effort_.failure = std::string(estimate.status().message());
      return -INFINITY;
    }
    failed_ = false;
    Count(run);
    return *estimate;
  }

  Obstacle obstacle() const override {
    if (failed_ || !filter_->collapse()) return {.description = effort_.failure};
    return {filter_->collapse()->row, Describe(*filter_->collapse(), bound_)};
  }

  const Effort& effort() const override { return effort_; }

 private:
  void Count(const FilterRun& run) {
    const Series& series = bound_.series();
    const int64_t begin = run.group ? series.groups[*run.group].begin : 0;
    int64_t end = run.group ? series.groups[*run.group].end : series.rows();
    if (filter_->collapse()) end = filter_->collapse()->row + 1;
    effort_.particle_rows += static_cast<double>(options_.particles) * (end - begin);
    AddCounts(filter_->invalid_counts(), effort_.invalid_counts);
  }

  const BoundModel& bound_;
  Executor& executor_;
  FilterOptions options_;
  std::map<int64_t, ParticleFilter> filters_;  // by their particles
  ParticleFilter* filter_ = nullptr;
  bool failed_ = false;
  Effort effort_;
};

class FilterEstimator : public Estimator {
 public:
  FilterEstimator(std::shared_ptr<const BoundModel> bound, const FilterOptions& options)
      : bound_(std::move(bound)), options_(options) {}

  bool exact() const override { return bound_->deterministic(); }

  std::string name() const override { return options_.lattice ? "lattice" : "bootstrap"; }

  NoiseLaw noise_law() const override {
    if (!options_.lattice) return {};
    return sorts() ? kSortedNoise : kLatticeNoise;
  }

  double Work(int64_t particles) const override {
    return (sorts() ? kSortedWorkRatio : 1) * bound_->work_per_particle() *
               ((exact() ? 1 : particles) + kOverheadParticles) +
           kOverheadWork * bound_->series().groups.size();
  }

  std::unique_ptr<Likelihood> Make(int64_t particles, Executor& executor) const override {
    FilterOptions options = options_;
    options.particles = exact() ? 1 : particles;
    return std::make_unique<FilterLikelihood>(*bound_, options, executor);
  }

 private:
  bool sorts() const { return options_.lattice && bound_->plan().sole_moving_state; }

  std::shared_ptr<const BoundModel> bound_;
  FilterOptions options_;
};

}  // namespace

void Effort::Add(const Effort& other) {
  particle_rows += other.particle_rows;
  AddCounts(other.invalid_counts, invalid_counts);
  failures += other.failures;
  if (other.failures > 0) failure = other.failure;
}

bool LatticePays(const BoundModel& bound) {
  // Each group has so few particles that their draws are not where the time goes.
  if (!bound.model().effects.empty()) return true;
  const Plan& plan = bound.plan();
  return plan.step.program.normal_draws * plan.timeline.size(Sequence::kSteps) <=
         kMostNormalsPerRow * bound.series().rows();
}

std::shared_ptr<const Estimator> ParticleEstimator(std::shared_ptr<const BoundModel> bound,
                                                   const FilterOptions& options) {
  return std::make_shared<FilterEstimator>(std::move(bound), options);
}

}  // namespace motes
