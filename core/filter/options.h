// The settings of a particle filter.
#ifndef CORE_FILTER_OPTIONS_H_
#define CORE_FILTER_OPTIONS_H_

#include <cstdint>

#include "absl/status/status.h"
#include "core/engine/random.h"

namespace motes {

enum class Resampling { kSystematic, kStratified, kMultinomial, kResidual };

inline constexpr int64_t kMaxParticles = 100'000'000;
inline constexpr int kMaxMoves = 1000;

struct FilterOptions {
  int64_t particles = 1000;
  Resampling resampling = Resampling::kSystematic;
  // Resample after a row whose effective sample size is below this share of the particles.
  // 1 resamples after every row; 0 never does, which is sequential importance sampling.
  double ess_threshold = 0.5;
  QmcScheme qmc = QmcScheme::kIndependent;
  // Metropolis-Hastings steps for each particle after a resampling. Requires
  // QmcScheme::kIndependent.
  int moves = 0;
  // For the block filter: the units in a block, and their entry of Model::indices, or -1 for the
  // first that serves.
  int block_size = 1;
  int block_index = -1;

  // InvalidArgument names the field, its value and the constraint.
  absl::Status Validate() const;
};

// Particles that are spread evenly lose less by resampling, and so gain by doing it sooner.
inline constexpr FilterOptions kLatticeFilter = {.ess_threshold = 0.8, .qmc = QmcScheme::kLattice};
inline constexpr FilterOptions kSequenceFilter = {.ess_threshold = 1, .qmc = QmcScheme::kSequence};

}  // namespace motes

#endif  // CORE_FILTER_OPTIONS_H_
