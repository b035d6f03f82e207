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
  // Predictions get the values of `paths` evenly spaced points.
  explicit CloudSummarizer(int64_t points, int paths = 0)
      : points_(points), paths_(paths), summarizer_(points) {}

  // Draws the row's observations, and summarises them and the chosen entries of Model::reported.
  // `observed` has the row's value of each column, or is empty. Absent if no point is left.
  std::optional<Prediction> DrawRow(Propagator& propagator, int64_t row,
                                    std::span<const int> reported, size_t columns,
                                    std::span<const double> observed, RandomStream& random);

 private:
  void KeepPaths(const Propagator& propagator, const double* values,
                 std::vector<double>& paths) const;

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
