// Evaluates nodes of a model for one set of values at a time: for priors, and wherever else there
// is no block of particles. Not thread-safe; copies are independent.
#ifndef CORE_ENGINE_EVALUATOR_H_
#define CORE_ENGINE_EVALUATOR_H_

#include <memory>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/engine/random.h"
#include "core/engine/routines/runner.h"
#include "core/language/graph.h"

namespace motes {

class Evaluator {
 public:
  Evaluator(const Graph& graph, std::span<const NodeId> roots);

  // Returns the values of the roots, which last until the next call. `leaf` gives the value of
  // each leaf but the constants. `random` may be null if the roots draw nothing.
  std::span<const double> Evaluate(absl::FunctionRef<double(const Node&)> leaf,
                                   RandomLanes* random = nullptr);

 private:
  // A kRoutine. Each copy makes a runner of its own.
  struct Call {
    Call(std::shared_ptr<const RoutinePlan> plan, std::vector<int> arguments)
        : plan(std::move(plan)), arguments(std::move(arguments)) {}
    Call(const Call& other) : Call(other.plan, other.arguments) {}
    Call& operator=(const Call& other) { return *this = Call(other); }
    Call& operator=(Call&&) = default;

    std::shared_ptr<const RoutinePlan> plan;
    std::vector<int> arguments;  // places in `nodes_`
    std::unique_ptr<RoutineRunner> runner;
  };

  void Run(Call& call);

  std::vector<Call> calls_;  // by the `index` of their nodes

  std::vector<Node> nodes_;  // whose arguments are places in this vector
  std::vector<int> roots_;
  std::vector<double> values_;
  std::vector<double> results_;
};

}  // namespace motes

#endif  // CORE_ENGINE_EVALUATOR_H_
