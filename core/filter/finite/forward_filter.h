// The forward algorithm (Rabiner 1989): the exact filter for a FiniteChain.
#ifndef CORE_FILTER_FINITE_FORWARD_FILTER_H_
#define CORE_FILTER_FINITE_FORWARD_FILTER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/formula.h"
#include "core/filter/filter.h"
#include "core/filter/finite/chain.h"

namespace motes {

// Immutable.
struct FinitePlan {
  struct Link {
    int from = 0;
    int to = 0;
  };

  // FiniteChain::Ways as columns, with a lane for each way.
  struct Ways {
    Ways(FiniteChain& chain, const FiniteChain::Ways& ways, const BoundModel& bound,
         Sequence sequence);

    int64_t count = 0;
    Columns storage;
    std::vector<double*> arguments;
    std::optional<Formula> probability, failure;
    bool varies = false;      // with the data
    std::vector<Link> links;  // one for all the ways between two states, in their order
    std::vector<int> link_of;
  };

  // `bound` must outlive the plan.
  FinitePlan(const BoundModel& bound, FiniteChain finite);

  int states() const { return static_cast<int>(values.size()); }

  // Of a run through all the rows.
  double work() const;

  const BoundModel& bound;
  FiniteChain chain;
  Ways start, step;
  Cloud values;  // a point for each state
  Graph graph;
  std::optional<Formula> observe, failure, report;
};

// The numbers of a FinitePlan at given parameters. Each span lasts until its function is called
// again.
class FiniteRunner {
 public:
  // `plan` must outlive the runner.
  explicit FiniteRunner(const FinitePlan& plan);

  void Start(const FilterRun& run);

  // For each link.
  std::span<const double> StartProbabilities(int group) { return Probabilities(start_, group); }
  std::span<const double> StepProbabilities(int64_t step) { return Probabilities(step_, step); }

  // Takes the chances of the states through a step.
  void Step(int64_t step, std::span<const double> before, std::vector<double>& after);

  // For each state: the log density of a row, and the entries of Model::reported there.
  std::span<const double> LogDensities(int64_t row);
  const std::vector<double*>& Report(int64_t row);

  // Why no state is left; see FailureOf. `before` are the chances that there were.
  double StartFailure(int group) { return Failure(plan_.start, group, {}); }
  double StepFailure(int64_t step, std::span<const double> before) {
    return Failure(plan_.step, step, before);
  }
  double RowFailure(int64_t row, std::span<const double> before);

 private:
  struct Moves {
    explicit Moves(const FinitePlan::Ways& ways)
        : ways(ways), runner(*ways.probability), each(1, ways.count) {}

    const FinitePlan::Ways& ways;
    FormulaRunner runner;
    Columns each;
    std::vector<double> links;  // empty until they are computed
  };

  std::span<const double> Probabilities(Moves& moves, int64_t moment);
  double Failure(const FinitePlan::Ways& ways, int64_t moment, std::span<const double> before);
  Columns Evaluate(const Formula& formula, int64_t moment, std::span<double* const> arguments,
                   int64_t lanes);

  const FinitePlan& plan_;
  Moves start_, step_;
  FormulaRunner observe_, report_;
  Columns storage_;
  std::vector<double*> densities_, reported_;
  std::vector<double> parameters_, effects_;
};

class ForwardFilter final : public Filter {
 public:
  // The arguments must outlive the filter.
  ForwardFilter(const FinitePlan& plan, const Executor& executor);

  // From now on, adds the chances before each step that it takes to `steps`.
  void Record(std::vector<double>* steps) { steps_ = steps; }
  const std::vector<double>& chances() const { return chances_; }
  const FinitePlan& plan() const { return plan_; }
  FiniteRunner& runner() { return runner_; }

  // Under any chances of the states.
  std::vector<Summary> SummarizeAt(int64_t row, std::span<const double> chances,
                                   std::span<const int> reported);

  std::vector<Summary> Summarize(std::span<const int> reported) override {
    return SummarizeAt(next_row() - 1, chances_, reported);
  }
  void Sample(const RandomKey& key, Cloud& cloud) override;

 private:
  void Begin(const FilterRun& run) override { runner_.Start(run); }
  absl::StatusOr<RowEstimate> TakeIn(int64_t row) override;
  void Store(FilterSnapshot& snapshot) const override { snapshot.states = chances_; }
  bool Restore(int64_t row, const FilterSnapshot& snapshot) override;

  RowEstimate Update(int64_t row);

  const FinitePlan& plan_;
  const Executor& executor_;
  FiniteRunner runner_;
  Summarizer summarizer_;
  std::vector<double> chances_, next_;
  std::vector<double>* steps_ = nullptr;
};

}  // namespace motes

#endif  // CORE_FILTER_FINITE_FORWARD_FILTER_H_
