// The settings of a particle filter.
#ifndef CORE_FILTER_OPTIONS_H_
#define CORE_FILTER_OPTIONS_H_

#include <cstdint>

#include "absl/status/status.h"

namespace motes {

enum class Resampling { kSystematic, kStratified, kMultinomial, kResidual };

// How the particles' draws relate. The estimate of the likelihood is unbiased under each.
enum class Evenness {
  kNone,
  // Spreads each block's draws evenly, and keeps the particles of a model with one moving state in
  // its order. That has much of the gain of kSequence, at little cost.
  kLattice,
  // Sequential quasi-Monte Carlo (Gerber and Chopin 2015): the particles are resampled in their
  // order along a Hilbert curve, and moved by one randomly shifted sequence of low discrepancy.
  // Requires an `ess_threshold` of 1.
  kSequence,
};

inline constexpr int64_t kMaxParticles = 100'000'000;
inline constexpr int kMaxMoves = 1000;

struct FilterOptions {
  int64_t particles = 1000;
  Resampling resampling = Resampling::kSystematic;
  // Resample after a row whose effective sample size is below this share of the particles.
  // 1 resamples after every row; 0 never does, which is sequential importance sampling.
  double ess_threshold = 0.5;
  Evenness evenness = Evenness::kNone;
  // Metropolis-Hastings steps for each particle after a resampling. Requires Evenness::kNone.
  int moves = 0;

  // InvalidArgument names the field, its value and the constraint.
  absl::Status Validate() const;
};

// Particles that are spread evenly lose less by resampling, and so gain by doing it sooner.
inline constexpr FilterOptions kLatticeFilter = {.ess_threshold = 0.8,
                                                 .evenness = Evenness::kLattice};
inline constexpr FilterOptions kSequenceFilter = {.ess_threshold = 1,
                                                  .evenness = Evenness::kSequence};

}  // namespace motes

#endif  // CORE_FILTER_OPTIONS_H_
