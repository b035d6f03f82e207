// Takes a cloud of points through a model's steps and rows, and never resamples. It is slower than
// a Population, but its points lie open between any two steps, and may each have their own
// parameters and their own past observations. Forecasts, predictions, moves and the ensemble filter
// run on it.
#ifndef CORE_FILTER_PROPAGATOR_H_
#define CORE_FILTER_PROPAGATOR_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/engine/bound_model.h"
#include "core/engine/cloud.h"
#include "core/engine/executor.h"
#include "core/engine/formula.h"
#include "core/filter/filter.h"

namespace motes {

// Immutable.
class PropagatorPlan {
 public:
  struct Options {
    bool own_parameters = false;    // whether each point has its own
    bool own_observations = false;  // whether lags of observed columns read what each point drew
    std::optional<std::vector<NodeId>> measures;  // for Measure; Model::reported if absent
    bool densities = false;                       // whether Densities will be called
  };

  // `bound` must outlive the plan.
  PropagatorPlan(const BoundModel& bound, const Options& options);

  const BoundModel& bound() const { return bound_; }
  bool has_densities() const { return densities_ != nullptr; }
  bool own_parameters() const { return parameters_ > 0; }

  // For each point, through all the rows.
  double work() const;

 private:
  friend class Propagator;

  // The results of each formula are `values`, then the log weight and the failure of the actions.
  std::unique_ptr<const Formula> Compile(Sequence sequence, std::vector<NodeId> values,
                                         std::span<const Action> actions);
  std::vector<NodeId> ArgumentsOf(Sequence sequence);

  const BoundModel& bound_;
  Graph graph_;
  int parameters_ = 0;          // that are arguments, after the states
  std::vector<NodeId> lagged_;  // the leaves of observed columns that follow those
  std::unique_ptr<const Formula> start_, step_, score_, draw_, measure_;
  std::unique_ptr<const Formula> densities_;  // its last arguments are the columns of the row
};

// Not thread-safe.
class Propagator {
 public:
  // `plan` and `executor` must outlive the propagator.
  Propagator(const PropagatorPlan& plan, int64_t points, const Executor& executor);

  // It may be called again on the way, to change the parameters.
  void Start(const FilterRun& run);

  // To be filled after Start, if the points have their own.
  double* Parameter(int index) { return parameters_[index]; }

  Cloud& cloud() { return cloud_; }
  const Cloud& cloud() const { return cloud_; }

  // Gives every point the log weight 0, and sets the random numbers of what follows.
  void Reset(const RandomKey& key);
  // The latter alone.
  void Reseed(const RandomKey& key) { random_ = RandomLanes(key); }

  // Each of these adds to the log weights. They go: Initialize for a group's first row, MoveTo, and
  // then Score or Draw.
  void Initialize(int group);
  absl::Status MoveTo(int64_t row) {
    return MoveTo(row, [](int64_t /*step*/) {});
  }
  absl::Status MoveTo(int64_t row, absl::FunctionRef<void(int64_t step)> before_step);
  void Score(int64_t row);
  void Draw(int64_t row);
  // The same, but if no point can draw the row, none fails and each Result is NaN.
  void DrawIfPossible(int64_t row);

  // One of the steps that MoveTo(row) takes.
  absl::Status Step(int64_t step, int64_t row);

  void Measure(int64_t row);
  // Makes each Result the log density of that column, had the row these values. It is NaN for one
  // that is scored only jointly with others, unless they are normal.
  void Densities(int64_t row, std::span<const double> values);

  const double* log_weights() const { return outcomes_[0]; }
  // For a point of weight zero, why it first was; see FailureOf.
  const double* failures() const { return outcomes_[1]; }

  // An entry of Model::columns after Draw, or of the measures after Measure. NaN for a column that
  // no statement draws.
  double* Result(int index) { return results_[index]; }

 private:
  void Run(FormulaRunner& runner, const Formula& formula, Sequence sequence, int64_t moment);
  void BindPastObservations(Sequence sequence, int64_t moment);
  void BindArguments(Sequence sequence, int64_t moment);

  void Zero(State::Reset when);
  void Remember(int64_t row);

  const PropagatorPlan& plan_;
  const Model& model_;
  const Timeline& timeline_;
  const Executor& executor_;
  Cloud cloud_;
  FormulaRunner start_, step_, score_, draw_, measure_;
  std::optional<FormulaRunner> densities_;
  Columns row_;  // its values, for `densities_`
  Columns parameters_;
  Columns outcomes_;
  Columns scratch_;
  std::vector<double*> results_;  // whose columns change places with the cloud's
  std::vector<double*> arguments_;
  Columns observed_;                  // a column for each lag that reads the data
  std::map<int64_t, Columns> drawn_;  // by row, as far back as lags reach
  RandomLanes random_;
};

}  // namespace motes

#endif  // CORE_FILTER_PROPAGATOR_H_
