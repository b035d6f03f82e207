// A short trial of the ways to fit a model whose states no exact filter integrates out. It finds
// the peak of the Laplace approximation on the first rows, and there measures what each way would
// cost.
#ifndef CORE_JOB_ROUTES_PILOT_H_
#define CORE_JOB_ROUTES_PILOT_H_

#include <cmath>
#include <optional>
#include <span>

#include "core/filter/method.h"
#include "core/job/problem.h"

namespace motes {

// The counted work for each effective draw; infinite for a way that cannot go.
struct RouteCosts {
  double plain = HUGE_VAL;    // PMMH with the default filter
  double twisted = HUGE_VAL;  // PMMH with the twisted one
  double drawn = HUGE_VAL;    // NUTS over the parameters and the standardised draws
};

// Absent if the model has no Laplace approximation, or the trial finds no peak of it.
std::optional<RouteCosts> RunPilot(const Problem& problem);

// Some estimates of a log-likelihood.
struct Trial {
  // Whether this filter finds the likelihood that the other does. One that follows a single mode of
  // the states does not, however little noise it shows.
  bool Reaches(const Trial& other) const {
    return log_mean > other.log_mean - 0.3 - 3 * std::hypot(error, other.error);
  }

  double variance = 0;
  double log_mean = 0;
  double error = 0;  // of that
};

Trial TryFilter(const FilterMethod& method, int64_t particles, std::span<const double> parameters,
                uint64_t seed);

}  // namespace motes

#endif  // CORE_JOB_ROUTES_PILOT_H_
