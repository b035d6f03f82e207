#include "core/filter/particle_filter.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/filter/population.h"
#include "core/filter/resampling.h"

namespace motes {
namespace {

enum Stream : uint64_t { kMoving, kResampling };

}  // namespace

class ParticleFilter::Loop {
 public:
  Loop(const BoundModel& bound, const FilterOptions& options, Executor& executor)
      : bound_(bound),
        blocks_(bound.deterministic() ? 1 : options.particles, executor),
        ess_threshold_(bound.draws_after_start() ? options.ess_threshold : 0),
        population_(bound, blocks_, options.lattice),
        resampler_(options.resampling, blocks_) {}

  void Start(const FilterRun& run) {
    const auto& groups = bound_.series().groups;
    const int last_group = run.group.value_or(static_cast<int>(groups.size()) - 1);
    population_.Start(run.parameters, run.effects, last_group);
    moving_key_ = run.key.With(kMoving);
    resampling_key_ = run.key.With(kResampling);
    group_ = run.group.value_or(0);
    rows_ = {groups[group_].begin, groups[last_group].end};
    log_likelihood_ = 0;
    difficulty_ = 0;
    collapse_.reset();
  }

  bool done() const { return collapse_ || rows_.size() == 0; }

  absl::StatusOr<RowEstimate> Advance() {
    const int64_t row = rows_.begin++;
    const Weights& weights = population_.weights();
    PrepareParticles(row);
    const double log_mean_before = weights.log_mean(), ess_before = weights.ess();
    if (absl::Status status = population_.Advance(row); !status.ok()) return status;
    const double increment = weights.log_mean() - log_mean_before;
    log_likelihood_ += increment;
    if (log_likelihood_ == -std::numeric_limits<double>::infinity()) {
      collapse_ = {row, weights.LastDeath().site, weights.LastDeath().invalid};
    } else {
      difficulty_ +=
          blocks_.particles() * (ess_before - weights.ess()) / (ess_before * weights.ess());
    }
    return RowEstimate{row, increment, weights.ess()};
  }

  std::vector<Summary> Summarize(std::span<const int> reported) {
    if (reported.empty()) return {};
    if (!summarizer_) summarizer_.emplace(blocks_.particles());
    population_.Report(rows_.begin - 1);
    population_.weights().Normalize(summarizer_->weights());
    std::vector<Summary> summaries;
    summaries.reserve(reported.size());
    for (const int index : reported) {
      summaries.push_back(summarizer_->Summarize(population_.Reported(index)));
    }
    return summaries;
  }

  FilterSnapshot Save() const {
    Population::Saved saved = population_.Save();
    return {.next_row = rows_.begin,
            .log_likelihood = log_likelihood_,
            .states = std::move(saved.states),
            .log_weights = population_.weights().LogWeights(),
            .random_words = std::move(saved.random_words),
            .invalid_counts = std::move(saved.invalid_counts)};
  }

  bool Restore(const FilterSnapshot& snapshot) {
    if (snapshot.next_row <= rows_.begin || snapshot.next_row >= rows_.end) return false;
    rows_.begin = snapshot.next_row;
    group_ = bound_.plan().timeline.GroupOf(rows_.begin - 1);
    log_likelihood_ = snapshot.log_likelihood;
    Weights& weights = population_.weights();
    return population_.Restore(rows_.begin - 1,
                               {snapshot.states, snapshot.random_words, snapshot.invalid_counts}) &&
           weights.Assign(snapshot.log_weights) && std::isfinite(weights.log_mean());
  }

  double log_likelihood() const { return log_likelihood_; }
  double difficulty() const { return std::max(difficulty_, 0.0); }
  const std::optional<Collapse>& collapse() const { return collapse_; }
  const Population& population() const { return population_; }

 private:
  // New particles for a group's first row; for a later one, resampled if they have degenerated.
  void PrepareParticles(int64_t row) {
    Weights& weights = population_.weights();
    if (row == bound_.series().groups[group_].end) ++group_;
    if (row == bound_.series().groups[group_].begin) {
      population_.Initialize(group_, moving_key_.With(group_));
    } else if (blocks_.particles() == 1) {
      weights.MakeEqual();
    } else if (ess_threshold_ == 1 || weights.ess() < ess_threshold_ * blocks_.particles()) {
      population_.Replace(resampler_.Resample(weights, resampling_key_.With(row)));
    }
  }

  const BoundModel& bound_;
  Blocks blocks_;
  double ess_threshold_;
  Population population_;
  Resampler resampler_;
  std::optional<Summarizer> summarizer_;

  RandomKey moving_key_;
  RandomKey resampling_key_;
  int group_ = 0;
  Range rows_;  // those still to come
  double log_likelihood_ = 0;
  double difficulty_ = 0;
  std::optional<Collapse> collapse_;
};

std::string Describe(const Collapse& collapse, const BoundModel& bound) {
  const Site& site = bound.model().sites[collapse.site];
  const std::string row = bound.series().DescribeRow(collapse.row);
  if (site.column < 0 || collapse.invalid) {
    return absl::StrFormat("%s: no particle is left: %s (line %d)", row, site.cause, site.line);
  }
  const Series::Column& column = bound.series().columns[site.column];
  return absl::StrFormat("%s: %s = %.15g has probability zero under every particle (line %d)", row,
                         column.name, column.values[collapse.row], site.line);
}

ParticleFilter::ParticleFilter(const BoundModel& bound, const FilterOptions& options,
                               Executor& executor)
    : loop_(std::make_unique<Loop>(bound, options, executor)) {}

ParticleFilter::~ParticleFilter() = default;

void ParticleFilter::Start(const FilterRun& run) { loop_->Start(run); }

bool ParticleFilter::done() const { return loop_->done(); }

absl::StatusOr<RowEstimate> ParticleFilter::Advance() { return loop_->Advance(); }

absl::StatusOr<double> ParticleFilter::Run(const FilterRun& run) {
  for (Start(run); !done();) {
    if (const absl::StatusOr<RowEstimate> row = Advance(); !row.ok()) return row.status();
  }
  return log_likelihood();
}

double ParticleFilter::log_likelihood() const { return loop_->log_likelihood(); }

double ParticleFilter::difficulty() const { return loop_->difficulty(); }

const std::optional<Collapse>& ParticleFilter::collapse() const { return loop_->collapse(); }

std::vector<int64_t> ParticleFilter::invalid_counts() const {
  return loop_->population().invalid_counts();
}

std::vector<Summary> ParticleFilter::Summarize(std::span<const int> reported) {
  return loop_->Summarize(reported);
}

FilterSnapshot ParticleFilter::Save() const { return loop_->Save(); }

absl::Status ParticleFilter::Resume(const FilterRun& run, const FilterSnapshot& snapshot) {
  Start(run);
  if (loop_->Restore(snapshot)) return absl::OkStatus();
  return absl::DataLossError("a saved filter does not fit its model and settings");
}

}  // namespace motes
