// Forecasts: draws of the last states, and perhaps of the parameters with them, are taken on
// through rows to come by the model alone. Lags of an observed column read what each point drew.
#ifndef CORE_SMOOTH_FORECAST_H_
#define CORE_SMOOTH_FORECAST_H_

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/filter/prediction.h"
#include "core/filter/propagator.h"

namespace motes {

// The window (see engine/window.h) of `rows` rows after each group's tail, `spacing` apart, or a
// step if that is 0; or on the pattern of its dates. Refuses a model that needs inputs at them.
absl::StatusOr<Series> EvenFuture(const Model& model, const Series& tail, int64_t rows,
                                  double spacing);

// The window of the rows of `given` that come after the tail, and of only the first `rows` of each
// group if that is set.
absl::StatusOr<Series> GivenFuture(const Series& tail, Series given, std::optional<int64_t> rows,
                                   std::vector<std::string>& warnings);

// Empties the observations of the window's new rows. Returns it as it was, if it had any there.
std::optional<Series> HoldOut(const Model& model, Series& window);

// A change of some parameters, for the steps and rows from some time on.
struct Scenario {
  std::vector<std::pair<int, double>> values;  // by entry of Model::parameters
  double from = -HUGE_VAL;
};

// Refuses a window in which a lag would read an observation that is missing from a tail.
absl::Status CheckLaggedObservations(const BoundModel& window);

// Not thread-safe.
class Forecaster {
 public:
  using Visit = absl::FunctionRef<absl::Status(int64_t row, Prediction)>;

  // `plan` is of a window, with its own observations. It and `executor` must outlive this.
  Forecaster(const PropagatorPlan& plan, int64_t points, int paths, const Executor& executor);

  // Start, then fill the propagator's parameters if it has its own, and its cloud if the group has
  // a tail; then Run.
  void Start(const FilterRun& run);
  Propagator& propagator() { return propagator_; }
  // Visits the group's new rows, with their PITs if `observed` has those rows. Fails if every point
  // meets an invalid number.
  absl::Status Run(std::span<const int> reported, const Scenario& scenario, const Series* observed,
                   Visit visit);

  // For each of Model::sites, how many points have met an invalid number there, in all runs.
  const std::vector<int64_t>& invalid_counts() const { return invalid_counts_; }

 private:
  void Apply(const Scenario& scenario);

  const PropagatorPlan& plan_;
  const BoundModel& bound_;
  std::vector<double> parameters_;
  Propagator propagator_;
  CloudSummarizer summarizer_;
  RandomKey key_;
  int group_ = 0;
  std::vector<int64_t> invalid_counts_;
};

}  // namespace motes

#endif  // CORE_SMOOTH_FORECAST_H_
