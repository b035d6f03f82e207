#include "core/infer/likelihood.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/engine/plan.h"
#include "core/filter/allocation.h"

namespace motes {
namespace {

// What a run costs beyond its particles: for each row, as much as this many more; and once.
constexpr double kOverheadParticles = 24;
constexpr double kOverheadWork = 500;

// Where the variance falls faster, a lower one repays its particles.
constexpr NoiseLaw kLatticeNoise = {.order = 1.1, .best_variance = 0.7};
constexpr NoiseLaw kSortedNoise = {.order = 1.5, .best_variance = 0.3, .least_particles = 64};

// Much of the twisted filter's work is the same for any number of particles.
constexpr NoiseLaw kTwistedNoise = {.best_variance = 0.3, .least_particles = 8};

// An ensemble's estimate is biased, the more so the fewer its members.
constexpr NoiseLaw kEnsembleNoise = {.best_variance = 0.3, .least_particles = 200};

// A normal draw by inversion costs twice the usual, and a lattice does little for their products.
constexpr double kMostNormalsPerRow = 4;

void AddCounts(const std::vector<int64_t>& counts, std::vector<int64_t>& total) {
  total.resize(std::max(total.size(), counts.size()));
  for (size_t i = 0; i < counts.size(); ++i) total[i] += counts[i];
}

class FilterLikelihood : public Likelihood {
 public:
  FilterLikelihood(const FilterMethod& method, int64_t particles, Executor& executor)
      : method_(method), executor_(executor) {
    FilterLikelihood::Resize(particles, {});
  }

  void Resize(int64_t particles, std::span<const double> allocation) override {
    particles_ = method_.random() ? particles : 1;
    allocation_ = allocation;
    const int64_t peak = PeakParticles(particles_, allocation);
    std::unique_ptr<Filter>& filter = filters_[peak];
    if (!filter) filter = method_.Make(peak, executor_);
    filter_ = filter.get();
  }

  double difficulty() const override { return filter_->difficulty(); }

  double Estimate(const FilterRun& run, RowVisitor visit) override {
    failed_ = true;
    if (executor_.Cancelled()) return -INFINITY;
    int64_t rows = 0;
    FilterRun allocated = run;
    allocated.allocation = allocation_;
    for (filter_->Start(allocated); !filter_->done();) {
      const absl::StatusOr<RowEstimate> estimate = filter_->Advance();
      if (!estimate.ok()) {
        effort_.CountFailure(estimate.status());
        return -INFINITY;
      }
      ++rows;
      if (filter_->collapse() || !visit(*estimate)) break;
    }
    failed_ = false;
    Count(rows);
    return filter_->log_likelihood();
  }

  Obstacle obstacle() const override {
    if (failed_ || !filter_->collapse()) return {.description = effort_.failure};
    return {filter_->collapse()->row,
            Describe(*filter_->collapse(), filter_->bound(), method_.kind().has_particles())};
  }

 private:
  void Count(int64_t rows) {
    effort_.particle_rows += static_cast<double>(particles_) * rows;
    AddCounts(filter_->invalid_counts(), effort_.invalid_counts);
    // A filter with no particles counts none, and an invalid number ends its run.
    if (!method_.kind().has_particles() && filter_->collapse())
      effort_.CountInvalid(*filter_->collapse());
  }

  const FilterMethod& method_;
  Executor& executor_;
  int64_t particles_ = 0;
  std::span<const double> allocation_;
  std::map<int64_t, std::unique_ptr<Filter>> filters_;  // by their particles
  Filter* filter_ = nullptr;
  bool failed_ = false;
};

class FilterEstimator : public Estimator {
 public:
  explicit FilterEstimator(std::shared_ptr<const FilterMethod> method)
      : method_(std::move(method)) {}

  bool exact() const override { return !method_->random(); }
  std::shared_ptr<const FilterMethod> filter() const override { return method_; }

  NoiseLaw noise_law() const override {
    if (method_->kind().family == FilterKind::kEnsemble) return kEnsembleNoise;
    if (method_->kind().reads_ahead) return kTwistedNoise;
    if (method_->options().qmc == QmcScheme::kIndependent) return {};
    return method_->bound().plan().sole_moving_state ? kSortedNoise : kLatticeNoise;
  }

  bool allocates() const override {
    const FilterOptions& options = method_->options();
    return (method_->kind().name == "bootstrap" || method_->kind().name == "lattice") &&
           options.resampling == Resampling::kSystematic && options.moves == 0 &&
           options.ess_threshold > 0 && method_->bound().draws_after_start();
  }

  double Work(int64_t particles) const override {
    const double overhead =
        method_->kind().has_particles() ? kOverheadParticles * method_->Work(1) : 0;
    return method_->Work(particles) + overhead + method_->SetupWork() +
           kOverheadWork * method_->bound().series().groups.size();
  }

  int64_t Bytes(int64_t particles) const override { return method_->Bytes(particles); }

  std::unique_ptr<Likelihood> Make(int64_t particles, Executor& executor) const override {
    return std::make_unique<FilterLikelihood>(*method_, particles, executor);
  }

 private:
  std::shared_ptr<const FilterMethod> method_;
};

}  // namespace

void Effort::Add(const Effort& other) {
  particle_rows += other.particle_rows;
  AddCounts(other.invalid_counts, invalid_counts);
  failures += other.failures;
  if (other.failures > 0) failure = other.failure;
}

void Effort::CountInvalid(const Collapse& loss) {
  if (!loss.invalid) return;
  invalid_counts.resize(std::max<size_t>(invalid_counts.size(), loss.site + 1));
  ++invalid_counts[loss.site];
}

void Effort::CountFailure(const absl::Status& status) {
  ++failures;
  failure = std::string(status.message());
}

std::string Effort::FailureNote() const {
  if (failures == 0) return "";
  return absl::StrCat(". The filter could not finish in ", data::Count(failures, "run"), ": ",
                      failure);
}

bool LatticePays(const BoundModel& bound) {
  // Each group has so few particles that their draws are not where the time goes.
  if (!bound.model().effects.empty()) return true;
  const Plan& plan = bound.plan();
  return plan.step.program.normal_draws * plan.timeline.size(Sequence::kSteps) <=
         kMostNormalsPerRow * bound.series().rows();
}

std::shared_ptr<const Estimator> EstimatorOf(std::shared_ptr<const FilterMethod> method) {
  return std::make_shared<FilterEstimator>(std::move(method));
}

}  // namespace motes
