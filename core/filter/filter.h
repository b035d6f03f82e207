// What every filter is to its users: it takes in a series row by row, and after each one knows the
// likelihood so far and the distribution of the states. One filter serves many runs. Not
// thread-safe.
#ifndef CORE_FILTER_FILTER_H_
#define CORE_FILTER_FILTER_H_

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/bound_model.h"
#include "core/engine/cloud.h"
#include "core/engine/random.h"
#include "core/engine/timeline.h"
#include "core/filter/scoring.h"
#include "core/filter/summary.h"
#include "core/saved_field.h"

namespace motes {

// What one run is about. The filter copies what it needs.
struct FilterRun {
  std::span<const double> parameters;  // all of Model::parameters
  RandomKey key;
  std::optional<int> group;         // one of Series::groups; otherwise all, one after another
  std::span<const double> effects;  // of `group`, for Purpose::kFilterGivenEffects
  // For a plain particle filter with systematic resampling; see allocation.h. It must last through
  // the run.
  std::span<const double> allocation;
};

struct RowEstimate {
  int64_t row = 0;
  double log_likelihood_increment = 0;
  double ess = 0;  // after weighing the row; 0 in a filter that has no weights
};

// Where the last particle lost its weight.
struct Collapse {
  // `failure` is as FailureOf gives it, and not 0.
  static Collapse Of(int64_t row, double failure) {
    return {row, static_cast<int>(std::abs(failure)) - 1, failure > 0};
  }

  SAVED(1, int64_t, row) = 0;
  SAVED(2, int, site) = 0;          // in Model::sites
  SAVED(3, bool, invalid) = false;  // whether it met an invalid number there
};

// "row 2: y = 6 has probability zero under every particle (line 7)".
std::string Describe(const Collapse& collapse, const BoundModel& bound, bool has_particles = true);

// A run after a row. It is empty before the first, and need not have particles once it is done.
struct FilterSnapshot {
  SAVED(1, int64_t, next_row) = 0;
  SAVED(2, double, log_likelihood) = 0;
  SAVED(3, std::vector<double>, states);  // as the filter lays them out
  SAVED(4, std::vector<double>, log_weights);
  SAVED(5, std::vector<uint64_t>, random_words);
  SAVED(6, std::vector<int64_t>, invalid_counts);
  SAVED(7, bool, done) = false;
  SAVED(8, std::optional<Collapse>, collapse);
  SAVED(9, bool, diffuse) = false;  // see Filter::diffuse
};

// The distribution at a row before its observations are seen.
struct Prediction {
  std::vector<Summary> reported;
  // For each of Model::columns; NaN for one that the row does not draw.
  std::vector<Summary> columns;
  // The probability integral transform: the chance of a value below the one observed, and a random
  // part of the chance of an equal one. NaN where there is no observation.
  std::vector<double> pits;
  // Some of the draws, if asked for: those of the first entry, then of the second, and so on.
  std::vector<double> reported_paths, column_paths;

  double failure = 0;  // of a draw that is left out for an invalid number; see FailureOf
  std::vector<ForecastScore> scores;  // of each column, if asked for
};

class Filter {
 public:
  virtual ~Filter() = default;

  // What Collapse::site and invalid_counts refer to, which may be a form derived from the model.
  const BoundModel& bound() const { return bound_; }

  void Start(const FilterRun& run);

  // True after the last row, and after a collapse.
  bool done() const { return collapse_ || rows_.size() == 0; }
  int64_t next_row() const { return rows_.begin; }

  // Takes in the next row. Fails if cancelled, or if a step needs too many Gillespie events.
  absl::StatusOr<RowEstimate> Advance();

  // Start, then Advance until done. Returns the log-likelihood.
  absl::StatusOr<double> Run(const FilterRun& run);

  // Of the rows so far. Never NaN; -inf exactly when there is a collapse.
  double log_likelihood() const { return log_likelihood_; }
  const std::optional<Collapse>& collapse() const { return collapse_; }

  // The squared coefficient of variation of the weights, summed over the stretches between
  // resamplings since Start or Resume. Over the particles, it is a rough variance of the estimate.
  virtual double difficulty() const { return 0; }

  // For each of Model::sites, how many particles have met an invalid number there in this run.
  virtual std::vector<int64_t> invalid_counts() const { return {}; }

  // The parts of the last row's increment that belong to each unit of a block filter.
  virtual std::span<const double> unit_increments() const { return {}; }

  // Whether the rows so far leave some of a diffuse start undetermined.
  virtual bool diffuse() const { return false; }

  // These require that a row has been taken in, with no collapse.

  // The filtering distribution of each chosen entry of Model::reported.
  virtual std::vector<Summary> Summarize(std::span<const int> reported) = 0;
  // That of every pair of them, row by row. Empty unless FilterKind::gaussian.
  virtual std::vector<double> Covariance(std::span<const int> /*reported*/) { return {}; }

  // Fills the cloud with equally weighted draws from that of the states.
  virtual void Sample(const RandomKey& key, Cloud& cloud) = 0;

  FilterSnapshot Save() const;
  // The same without what it would take to go on.
  FilterSnapshot Outcome() const;

  // Goes on as the saved run would have, bit for bit. DataLoss if the snapshot does not fit.
  absl::Status Resume(const FilterRun& run, const FilterSnapshot& snapshot);

  // For the next row, if the filter has it in closed form. See Predictor.
  virtual std::optional<Prediction> Predict(std::span<const int> /*reported*/) {
    return std::nullopt;
  }

 protected:
  enum Stream : uint64_t { kMoving, kResampling, kRejuvenating, kSpacing };

  // `bound` must outlive the filter.
  explicit Filter(const BoundModel& bound) : bound_(bound) {}

  // That of the row at hand.
  int group() const { return group_; }
  bool IsFirst(int64_t row) const { return row == bound_.series().groups[group_].begin; }

  // Random numbers are named by a row's place in its group, so that rows may be added to any group.
  RandomKey GroupKey(Stream stream) const { return group_key_.With(stream); }
  RandomKey RowKey(Stream stream, int64_t row) const;

  // What TakeIn returns for a row that the model cannot explain.
  RowEstimate Fail(const Collapse& collapse);

 private:
  virtual void Begin(const FilterRun& run) = 0;
  virtual absl::StatusOr<RowEstimate> TakeIn(int64_t row) = 0;
  virtual void Store(FilterSnapshot& snapshot) const = 0;
  // After Begin, goes on from the end of `row`. False if the snapshot does not fit.
  virtual bool Restore(int64_t row, const FilterSnapshot& snapshot) = 0;

  void EnterGroup(int group);

  const BoundModel& bound_;
  RandomKey key_;
  RandomKey group_key_;
  int group_ = 0;
  Range rows_;  // those still to come
  double log_likelihood_ = 0;
  std::optional<Collapse> collapse_;
};

}  // namespace motes

#endif  // CORE_FILTER_FILTER_H_
