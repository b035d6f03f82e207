// The optimisers of a maximisation by name. Each file in optimizers/ adds some.
#ifndef CORE_JOB_FIT_OPTIMIZER_KIND_H_
#define CORE_JOB_FIT_OPTIMIZER_KIND_H_

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/method.h"
#include "core/infer/optimize/optimizer.h"

namespace motes {

using MadeOptimizer = absl::StatusOr<std::unique_ptr<Optimizer>>;

struct OptimizerKind : ParameterMethod {
  // The problem outlives the optimiser. `particles` is the user's count, if one was given.
  MadeOptimizer (*make)(const FitProblem&, const std::shared_ptr<const BoundModel>&,
                        std::optional<int64_t> particles) = nullptr;
};

// Returns the optimisers of every file in optimizers/. The build writes this function.
std::vector<OptimizerKind> CollectOptimizers();

// The optimisers that need least of a model come first.
inline const std::vector<OptimizerKind>& Optimizers() {
  static const auto* const kinds = [] {
    auto* all = new std::vector(CollectOptimizers());
    std::ranges::stable_sort(*all, {}, [](const OptimizerKind& kind) {
      return std::pair(kind.needs, kind.own_particles);
    });
    return all;
  }();
  return *kinds;
}

}  // namespace motes

#endif  // CORE_JOB_FIT_OPTIMIZER_KIND_H_
