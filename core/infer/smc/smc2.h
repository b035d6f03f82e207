// SMC² (Chopin, Jacob and Papaspiliopoulos 2013): a population of parameter values, each with a
// filter, takes in the rows one by one. When its weights degenerate it is resampled, and moved by
// PMMH on the rows so far. Row t multiplies a weight by an estimate of p(y_t | y_{1:t-1}, θ). A
// very informative row is tempered: it enters by powers that add up to 1 (Duan and Fulop 2015).
//
// A filter is a function of its θ-particle's parameters and seed, so none is saved: it is run again
// to look some rows ahead. When the filters grow too noisy, the population starts again with more
// particles. That keeps it exact, and costs little beside what is still to come.
//
// Each such run must give the θ-particle's stored estimate of the rows so far. After an upgrade it
// may not, and its increments are then those of a filter that no weight has accounted for. The
// population starts again, which is exact. If that happens twice on the way to one result, the
// workers disagree, and a third start might end no better. Each θ-particle then takes its new
// filter, with its weight multiplied by the new estimate over the old: the exchange step of Chopin,
// Jacob and Papaspiliopoulos, which is exact unless a filter can lose all its particles.

#ifndef CORE_INFER_SMC_SMC2_H_
#define CORE_INFER_SMC_SMC2_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/smc/sample.h"
#include "core/saved_field.h"

namespace motes {

struct Smc2Task {
  SAVED(1, int64_t, first) = 0;
  // The parts are the increments of the rows after those taken in.
  SAVED(2, std::vector<ParameterParticle>, population);
  SAVED(3, MoveTally, tally);
  SAVED(4, int64_t, accepted) = 0;
  SAVED(5, Effort, effort);
  // After looking: for each θ-particle, the log of its filter's estimate over the stored one. Empty
  // if they are all the same.
  SAVED(6, std::vector<double>, exchanges);
};

struct Smc2State {
  enum Phase { kNew, kLooking, kMoving };

  SAVED(1, Phase, phase) = kNew;
  SAVED(2, std::vector<int64_t>, groups);  // of each row, in the order in which they are taken in
  SAVED(3, int64_t, taken) = 0;
  SAVED(4, double, power) = 0;     // of the next row's increment
  SAVED(5, int64_t, horizon) = 0;  // the rows that a task looks as far as
  SAVED(6, int64_t, reported) = 0;
  SAVED(7, int64_t, stage) = 0;  // names the random numbers
  SAVED(8, int64_t, particles) = 0;
  SAVED(9, double, log_evidence) = 0;
  SAVED(10, double, evidence_variance) = 0;
  SAVED(11, Proposal, proposal);
  SAVED(12, MoveTally, tally);
  SAVED(13, int64_t, sweeps) = 0;    // since the last resampling
  SAVED(14, double, travelled) = 0;  // in those
  SAVED(15, double, proposed) = 0;
  SAVED(16, double, accepted) = 0;
  SAVED(17, std::vector<ParameterParticle>, population);  // held here once finished
  SAVED(18, Effort, effort);
  SAVED(19, int64_t, mismatches) = 0;  // the rounds with exchanges, since the last result
};

// The rows of the series, in the order in which the state takes them in.
std::vector<int64_t> RowsInOrder(const Series& series, const Smc2State& state);

// The size of the population, unless the user gives one.
int64_t DefaultSmc2Population(const Posterior& posterior);

// Rows that the series has beyond the state's are taken in next.
absl::StatusOr<PopulationRound<Smc2Task>> PlanSmc2(const FitProblem& problem, int64_t size,
                                                   Smc2State& state, std::vector<Smc2Task> ended,
                                                   Executor& executor);

void RunSmc2(const FitProblem& problem, const Smc2State& state, Smc2Task& task, Executor& executor);

}  // namespace motes

#endif  // CORE_INFER_SMC_SMC2_H_
