// The settings of a particle filter.
#ifndef CORE_FILTER_OPTIONS_H_
#define CORE_FILTER_OPTIONS_H_

#include <cstdint>

#include "absl/status/status.h"

namespace motes {

enum class Resampling { kSystematic, kStratified, kMultinomial, kResidual };

inline constexpr int64_t kMaxParticles = 100'000'000;

struct FilterOptions {
  int64_t particles = 1000;
  Resampling resampling = Resampling::kSystematic;
  // Resample after a row whose effective sample size is below this share of the particles.
  // 1 resamples after every row; 0 never does, which is sequential importance sampling.
  double ess_threshold = 0.5;
  // Order the particles by their states before resampling, so that with one key the estimate is
  // nearly continuous in the parameters (Deligiannidis, Doucet and Pitt 2018).
  bool sorted = false;

  // InvalidArgument names the field, its value and the constraint.
  absl::Status Validate() const;
};

}  // namespace motes

#endif  // CORE_FILTER_OPTIONS_H_
