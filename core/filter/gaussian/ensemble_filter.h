// The ensemble Kalman filter (Evensen 1994), in the serial square-root form of Whitaker and Hamill
// (2002): members move as the model says, and each reading then shifts them all by a regression. It
// has no weights to degenerate. It neither inflates nor localises, so it needs many more members
// than there are states.
#ifndef CORE_FILTER_GAUSSIAN_ENSEMBLE_FILTER_H_
#define CORE_FILTER_GAUSSIAN_ENSEMBLE_FILTER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/gaussian/readings.h"
#include "core/filter/propagator.h"

namespace motes {

// Immutable.
struct EnsemblePlan {
  // The model must pass RequireNormalObservations. `original` must outlive the plan.
  explicit EnsemblePlan(const BoundModel& original);

  std::optional<ReadingsPlan> readings;
  std::shared_ptr<const BoundModel> bound;   // scores nothing, but requires what the model does
  std::optional<PropagatorPlan> propagator;  // measures Model::reported, the means and the extras
  // The rings of the effects that may be any positive number. They are shifted on the log scale.
  std::vector<int> positive;
};

class EnsembleFilter final : public Filter {
 public:
  // Requires two members. `plan` and `executor` must outlive the filter.
  EnsembleFilter(const EnsemblePlan& plan, int64_t members, const Executor& executor);

  // From now on, readings also shift these columns, which makes them smoothed (Evensen and van
  // Leeuwen 2000).
  void Follow(std::vector<double*> columns) { followers_ = std::move(columns); }
  // At the row just taken in.
  Propagator& Measured();

  std::vector<int64_t> invalid_counts() const override { return invalid_counts_; }
  std::vector<Summary> Summarize(std::span<const int> reported) override;
  std::vector<double> Covariance(std::span<const int> reported) override;
  void Sample(const RandomKey& key, Cloud& cloud) override;

 private:
  void Begin(const FilterRun& run) override;
  absl::StatusOr<RowEstimate> TakeIn(int64_t row) override;
  void Store(FilterSnapshot& snapshot) const override;
  bool Restore(int64_t row, const FilterSnapshot& snapshot) override;

  bool ReplaceInvalid(const RandomKey& key);
  RowEstimate Update(int64_t row);
  std::vector<double*> Shifting();
  double Mean(const double* column) const;

  const EnsemblePlan& plan_;
  int64_t members_;
  Propagator propagator_;
  Readings readings_;
  Summarizer summarizer_;
  std::vector<double*> followers_;
  std::vector<int64_t> invalid_counts_;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_ENSEMBLE_FILTER_H_
