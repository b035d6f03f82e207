// Summarises the draws in a fit's log, in bounded memory: a few quantities are read at a time, and
// a run of more than two million draws is thinned evenly to that many.
#ifndef CORE_INFER_FIT_SUMMARIES_H_
#define CORE_INFER_FIT_SUMMARIES_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"

namespace motes {

struct Summaries {
  std::vector<DrawSummary> each;
  Convergence worst;
};

// Of the first `iterations` draws of every chain after warm-up.
absl::StatusOr<Summaries> SummarizeParameters(const FitProblem& problem, int64_t iterations,
                                              DrawLog log);
absl::StatusOr<Summaries> SummarizeEffects(const FitProblem& problem, int64_t iterations,
                                           DrawLog log);

}  // namespace motes

#endif  // CORE_INFER_FIT_SUMMARIES_H_
