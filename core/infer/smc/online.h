// Learns the parameters in one pass through the rows, by a particle filter on the parameters and
// the states together (a Swarm), with a Rejuvenation. Any such method degenerates as the rows grow
// (Kantas, Doucet, Singh, Maciejowski and Chopin 2015), and one run cannot show that it has.
// Several independent runs therefore go side by side, and their spread is the error.

#ifndef CORE_INFER_SMC_ONLINE_H_
#define CORE_INFER_SMC_ONLINE_H_

#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/infer/smc/sample.h"
#include "core/infer/smc/swarm.h"
#include "core/saved_field.h"

namespace motes {

// Immutable. The problem's chains are the runs.
struct OnlinePlan {
  double TaskBytes() const;

  const FitProblem& problem;
  const SwarmPlan& swarm;
  const Rejuvenation& rejuvenation;
  int64_t particles = 0;
};

// One run, between two rows.
struct OnlineTask {
  SAVED(1, int64_t, index) = 0;
  SAVED(2, int64_t, next_row) = 0;
  SAVED(3, double, log_evidence) = 0;
  SAVED(4, std::vector<double>, swarm);    // see Swarm::Save
  SAVED(5, std::vector<double>, history);  // see Swarm::SaveHistory
  // For each row of its last stretch: the log evidence, and a Summary of each free parameter.
  SAVED(6, std::vector<double>, running);
  SAVED(7, std::vector<ParameterParticle>, population);  // at the end
  SAVED(8, Effort, effort);                              // so far
};

absl::StatusOr<PopulationRound<OnlineTask>> PlanOnline(const OnlinePlan& plan,
                                                       std::vector<OnlineTask> ended,
                                                       Executor& executor);

// Fails if the run loses all its particles.
absl::Status RunOnline(const OnlinePlan& plan, OnlineTask& task, Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_SMC_ONLINE_H_
