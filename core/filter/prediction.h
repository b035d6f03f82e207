// One-step predictions: the distribution of each row's states and observations given the rows
// before it. Unless the filter has them in closed form, its draws are taken one row ahead by the
// model.
#ifndef CORE_FILTER_PREDICTION_H_
#define CORE_FILTER_PREDICTION_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/propagator.h"

namespace motes {

// Summarises a propagator's points, leaving out those that have met an invalid number.
class CloudSummarizer {
 public:
  // Predictions get the values of `paths` evenly spaced points, and scores if the plan has
  // densities. It must outlive the summariser.
  CloudSummarizer(const PropagatorPlan& plan, int64_t points, int paths = 0)
      : plan_(plan), points_(points), paths_(paths), summarizer_(points, plan.bound().levels()) {}

  // Draws the row's observations, and summarises them and the chosen entries of Model::reported. It
  // compares them with that row of `observed`, unless that is null. Absent if no point is left.
  std::optional<Prediction> DrawRow(Propagator& propagator, int64_t row,
                                    std::span<const int> reported, const Series* observed,
                                    RandomStream& random);

 private:
  std::vector<double> LiveValues(const Propagator& propagator, const double* values) const;
  void Score(Propagator& propagator, int64_t row, std::span<const double> observed,
             Prediction& prediction) const;
  void KeepPaths(const Propagator& propagator, const double* values,
                 std::vector<double>& paths) const;

  const PropagatorPlan& plan_;
  int64_t points_;
  int paths_;
  Summarizer summarizer_;
};

class Predictor {
 public:
  // `plan` is of the model as it is written. It and `executor` must outlive the predictor.
  Predictor(const PropagatorPlan& plan, int64_t points, const Executor& executor);

  void Start(const FilterRun& run);

  // For the row that `filter` will take in next. All NaN if no point gets there.
  absl::StatusOr<Prediction> Predict(Filter& filter, std::span<const int> reported);

 private:
  const BoundModel& bound_;
  Propagator propagator_;
  CloudSummarizer summarizer_;
  RandomKey key_;
};

}  // namespace motes

#endif  // CORE_FILTER_PREDICTION_H_
