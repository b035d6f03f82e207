// Whether the fixed step of a model's `dynamics` is short enough. The filter runs again with the
// step and with half of it, and the two log-likelihoods and filtered states are compared.
#ifndef CORE_FILTER_STEP_CHECK_H_
#define CORE_FILTER_STEP_CHECK_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/filter/method.h"

namespace motes {

// The longest step that the filter takes. Absent if its results depend on none.
std::optional<double> FixedStepOf(const BoundModel& bound);

// A warning if halving the step makes a material difference at any of the `parameters`. A noisy
// filter is replicated, and only a difference well beyond its noise counts.
//
// The effort is bounded: a small share of `job_work` for a noisy filter, and a fraction of a second
// for any. Where that does not cover the series, the first rows are checked. A model that reads a
// lag of a state is not checked, since its lags count steps.
std::optional<std::string> CheckStep(const FilterMethod& method,
                                     std::span<const std::vector<double>> parameters,
                                     double job_work, const RandomKey& key, Executor& executor);

// The same for a simulation, by a filter that sees no observations.
std::optional<std::string> CheckSimulatedStep(const BoundModel& bound,
                                              const std::vector<double>& parameters,
                                              const RandomKey& key, Executor& executor);

}  // namespace motes

#endif  // CORE_FILTER_STEP_CHECK_H_
