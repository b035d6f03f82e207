// Draws paths of the states and observations from the model itself.
#ifndef CORE_FILTER_SIMULATE_H_
#define CORE_FILTER_SIMULATE_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/bound_model.h"
#include "core/engine/executor.h"
#include "core/engine/random.h"

namespace motes {

struct SimulatedPath {
  std::vector<std::vector<double>> reported;  // [entry of Model::reported][row]
  // [entry of Model::columns][row]. Inputs are copied, and so is an observation that no statement
  // draws at that row.
  std::vector<std::vector<double>> columns;
  std::vector<std::vector<double>> effects;  // [entry of Model::effects][group]
  std::vector<std::string> warnings;
};

// One path over the rows of `bound`, which must be made for Purpose::kSimulate. A path that meets
// an invalid number is an InvalidArgument that names the row and the line.
absl::StatusOr<SimulatedPath> Simulate(const BoundModel& bound, std::span<const double> parameters,
                                       const RandomKey& key, Executor& executor);

}  // namespace motes

#endif  // CORE_FILTER_SIMULATE_H_
