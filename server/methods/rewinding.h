// Method::Rewind for the fits that can go on after their end.
#ifndef SERVER_METHODS_REWINDING_H_
#define SERVER_METHODS_REWINDING_H_

#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"
#include "server/jobs/method.h"
#include "server/methods/path_state.pb.h"

namespace motes::server {

// Markov chains keep their draws, and make the rest of their result again from those.
absl::StatusOr<Rewinding> RewindChains(const FitProblem& problem, const JobHistory& history,
                                       Executor& executor, saved::FitJob& job);

// SMC² has lost its population, and so runs again on the rows that it had.
absl::StatusOr<Rewinding> RewindSmc2(const JobHistory& history, saved::FitJob& job);

}  // namespace motes::server

#endif  // SERVER_METHODS_REWINDING_H_
