// The posterior and the options that the spec of a fit or a maximisation asks for.

#ifndef CORE_JOB_FIT_FIT_PROBLEM_H_
#define CORE_JOB_FIT_FIT_PROBLEM_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/infer/fit/state.h"
#include "core/infer/method.h"
#include "core/job/problem.h"

namespace motes {

struct BoundPosterior {
  std::shared_ptr<const BoundModel> bound;
  Posterior posterior;
};

// The name of the filter for a spec that gives none.
absl::StatusOr<std::string> DefaultFilter(const Problem& problem, const BoundModel& bound,
                                          bool holds_effects);

// `filter` is the spec's field that names the filter, and gets the default if it is empty. With
// `holds_effects`, the filter need only suit the model given the effects.
absl::StatusOr<BoundPosterior> PosteriorOf(Problem& problem, const ParameterMethod& method,
                                           std::string& filter, bool holds_effects);

// Reads the seed, the start and the likelihood's particles, and finds how many fit in memory.
absl::StatusOr<FitOptions> OptionsOf(const Problem& problem, const ParameterMethod& method,
                                     const Posterior& posterior,
                                     const google::protobuf::Map<std::string, double>& start);

// Writes the default of `search` to a FitSettings or a MaximizeSettings that has a start, and
// returns it.
template <typename Settings>
bool ResolveSearch(const v1::JobSpec& spec, Settings& settings) {
  if (settings.start().empty()) return true;
  if (!settings.has_search()) settings.set_search(!spec.defaults_of().empty());
  return settings.search();
}

// Gives the problem, which must not move afterwards, a CostlyPlan if it calls for one.
void PlanIfCostly(const v1::JobSpec& spec, const ParameterMethod& method,
                  const std::shared_ptr<const BoundModel>& bound, FitProblem& fit);

// Reads the stopping rule of a FitSettings or an Extension, which name its fields alike.
template <typename Settings>
StoppingRule RuleOf(const Settings& settings) {
  StoppingRule rule;
  if (settings.has_iterations()) rule.iterations = settings.iterations();
  if (settings.has_target_ess()) rule.target_ess = settings.target_ess();
  if (settings.has_max_iterations()) rule.max_iterations = settings.max_iterations();
  return rule;
}

// Returns the memory of a task: that of its filters, or the method's `own_bytes` if that is more.
// Refuses a method whose own exceeds the problem's limit.
absl::StatusOr<int64_t> TaskBytes(const Problem& problem, const FitProblem& fit, double own_bytes);

}  // namespace motes

#endif  // CORE_JOB_FIT_FIT_PROBLEM_H_
