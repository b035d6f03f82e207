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
  // Spreads each block's draws evenly, and keeps the particles of a model with one moving state in
  // its order: sequential quasi-Monte Carlo (Gerber and Chopin 2015), block by block. The estimate
  // stays unbiased, and has a fraction of the variance.
  bool lattice = false;

  // InvalidArgument names the field, its value and the constraint.
  absl::Status Validate() const;
};

// Particles that are spread evenly lose less by resampling, and so gain by doing it sooner.
inline constexpr FilterOptions kLatticeFilter = {.ess_threshold = 0.8, .lattice = true};

}  // namespace motes

#endif  // CORE_FILTER_OPTIONS_H_
