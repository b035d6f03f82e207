// Job::Rewind for the fits that can go on after their end.
#ifndef CORE_JOB_FIT_REWINDING_H_
#define CORE_JOB_FIT_REWINDING_H_

#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"
#include "core/job/job.h"
#include "core/job/saved/path_state.pb.h"

namespace motes {

// Markov chains keep their draws, and make the rest of their result again from those.
absl::StatusOr<Rewinding> RewindChains(const FitProblem& problem, const JobHistory& history,
                                       Executor& executor, saved::FitJob& job);

// SMC² has lost its population, and so runs again on the rows that it had.
absl::StatusOr<Rewinding> RewindSmc2(const JobHistory& history, saved::FitJob& job);

}  // namespace motes

#endif  // CORE_JOB_FIT_REWINDING_H_
