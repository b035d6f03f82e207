// The probabilities of a FiniteChain's moves and of the data, at given parameters.
#ifndef CORE_FILTER_FINITE_RUNNER_H_
#define CORE_FILTER_FINITE_RUNNER_H_

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/formula.h"
#include "core/filter/filter.h"
#include "core/filter/finite/chain.h"
#include "core/filter/finite/wide_probability.h"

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
    std::optional<Formula> probability;  // as WideProbability::code
    std::optional<Formula> failure;
    bool varies = false;      // with the data
    std::vector<Link> links;  // one for all the ways between two states, in their order
    std::vector<int> link_of;
    std::vector<int> first_links;  // into each state, and one more
    std::map<int, double> certain_failures;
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
  std::span<const WideProbability> StartProbabilities(int group) {
    return Probabilities(start_, group);
  }
  std::span<const WideProbability> StepProbabilities(int64_t step) {
    return Probabilities(step_, step);
  }

  // Takes the distribution of the states through a step.
  void Step(int64_t step, std::span<const WideProbability> before,
            std::vector<WideProbability>& after);

  // For each link into a possible state, the probability that the step came by it. `probabilities`
  // are the step's.
  std::span<const double> Origins(std::span<const WideProbability> probabilities,
                                  std::span<const WideProbability> before, int to);

  // For each state: the log density of a row, and the entries of Model::reported there.
  std::span<const double> LogDensities(int64_t row);
  const std::vector<double*>& Report(int64_t row);

  // Why a possible state has lost probability; see FailureOf. `before` is the earlier distribution.
  double StartFailure(int group) { return Failure(plan_.start, group, {}); }
  double StepFailure(int64_t step, std::span<const WideProbability> before) {
    return Failure(plan_.step, step, before);
  }
  // For each state.
  std::span<const double> RowFailures(int64_t row);

 private:
  struct Moves {
    explicit Moves(const FinitePlan::Ways& ways)
        : ways(ways), runner(*ways.probability), each(1, ways.count) {}

    const FinitePlan::Ways& ways;
    FormulaRunner runner;
    Columns each;
    // Each is empty until it is computed.
    std::vector<WideProbability> links;
    std::vector<double> log_links;
  };

  std::span<const WideProbability> Probabilities(Moves& moves, int64_t moment);
  WideProbability InflowByLogs(int to) const;
  double Failure(const FinitePlan::Ways& ways, int64_t moment,
                 std::span<const WideProbability> before);

  const FinitePlan& plan_;
  Moves start_, step_;
  FormulaRunner observe_, failure_, report_;
  Columns storage_;
  std::vector<double*> densities_, failures_, reported_;
  std::vector<double> parameters_, effects_;
  std::vector<double> log_before_, origins_;
};

}  // namespace motes

#endif  // CORE_FILTER_FINITE_RUNNER_H_
