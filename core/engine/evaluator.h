// Evaluates nodes of a model for one set of values at a time: for priors, and wherever else there
// is no block of particles. Not thread-safe; copies are independent.
#ifndef CORE_ENGINE_EVALUATOR_H_
#define CORE_ENGINE_EVALUATOR_H_

#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/engine/random.h"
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
  std::vector<Node> nodes_;  // whose arguments are places in this vector
  std::vector<int> roots_;
  std::vector<double> values_;
  std::vector<double> results_;
};

}  // namespace motes

#endif  // CORE_ENGINE_EVALUATOR_H_
