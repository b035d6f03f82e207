// What any sampler or optimiser decides when it plans a round. A job saves it as a Round.
#ifndef CORE_INFER_ROUND_H_
#define CORE_INFER_ROUND_H_

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/stats/diagnostics.h"

namespace motes {

// The worst diagnostics of some quantities, and which have them.
struct Convergence {
  double r_hat = 0;  // infinite for a continuous quantity that has not moved
  double ess = INFINITY;
  std::string worst_r_hat;
  std::string worst_ess;
  double acceptance_rate = 0;  // of all the chains
};

// The posterior given the rows up to one.
struct RunningRow {
  int64_t row = 0;
  std::vector<DrawSummary> parameters;
  double log_evidence = 0;
};

template <typename Task, typename Result>
struct InferenceRound {
  std::vector<Task> tasks;
  std::vector<std::string> warnings;
  std::vector<RunningRow> rows;            // that a sequential sampler has taken in
  std::optional<Convergence> convergence;  // if chains were checked
  double progress = 0;
  std::optional<Result> result;  // at the end, when there are no tasks
};

}  // namespace motes

#endif  // CORE_INFER_ROUND_H_
