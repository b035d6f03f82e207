// What a fit keeps between rounds, and what passes between it and its driver. The states are plain
// data, which the driver may save and restore at any round.
#ifndef CORE_INFER_FIT_STATE_H_
#define CORE_INFER_FIT_STATE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/infer/derived.h"
#include "core/infer/fit/options.h"
#include "core/infer/mcmc/history.h"
#include "core/infer/mcmc/kernel.h"
#include "core/infer/posterior.h"
#include "core/infer/round.h"
#include "core/infer/search.h"
#include "core/saved_field.h"

namespace motes {

struct FitState;
struct CostlyPlan;

// What a fit is asked to do.
struct FitProblem {
  // Every random stream is named by (seed, chain, iteration, purpose).
  enum Stream : uint64_t { kSearch, kStart, kWarmup, kSampling, kRefresh, kProbe, kResume };
  RandomKey Key(int chain, int64_t iteration, Stream stream) const {
    return RandomKey(options.seed).With(chain).With(iteration).With(stream);
  }

  const McmcKernel& kernel() const { return *posterior.kernel; }
  const McmcKernel::Traits& traits() const { return kernel().traits(); }

  // The one that the fit is at: this, or its fallback.
  const FitProblem& Active(const FitState& state) const;

  Posterior posterior;
  FitOptions options;
  // The same with another kernel, which takes over if this one does not suit. It may be null.
  std::shared_ptr<const FitProblem> fallback;
  // Null unless the likelihood is too costly for the usual search. It refers to `posterior`.
  std::shared_ptr<const CostlyPlan> costly;
};

// The work of one task: a search, or a chain with what warm-up has recorded of it.
struct FitTask {
  SAVED(1, int64_t, index) = 0;
  SAVED(2, Search, search);
  SAVED(3, ChainState, chain);      // of no groups and no position until it starts
  SAVED(4, bool, refresh) = false;  // whether warm-up wants its estimate made afresh
  SAVED(5, Tallies,
        tallies);  // in this window of warm-up and, fading, those before; or in all sampling
  SAVED(6, History, history);                      // in warm-up
  SAVED(7, std::vector<double>, noise_variances);  // of each probe with the present particles
  SAVED(8, std::vector<double>, noise_excesses);
  SAVED(9, Effort, effort);  // in this round
  SAVED(10, std::string, warning);
  // After warm-up, the chain's state at every `replay_stride` iterations, from which paths are
  // drawn.
  SAVED(11, std::vector<Replay>, replays);
  SAVED(12, int64_t, replay_stride) = 1;
  SAVED(13, std::vector<double>, row_noises);  // the sum of Noise::rows over all its probes
};

struct FitState {
  enum Phase { kNew, kSearching, kWarmingUp, kSampling, kFinished };

  // Searches run in waves.
  struct Searching {
    SAVED(1, int64_t, wave) = 0;
    SAVED(2, int64_t, particles) = 0;
    SAVED(3, bool, widened) = false;  // whether a wave has looked for other modes
    SAVED(4, std::vector<Search>, finished);
    SAVED(5, int64_t, stage) = 0;  // of a costly search, from 1
    SAVED(6, double, progress) = 0;
  };
  // The chains are pooled after each window of warm-up.
  struct Window {
    SAVED(1, int64_t, number) = 0;
    SAVED(2, int64_t, begin) = 0;
    SAVED(3, int64_t, end) = 0;
    SAVED(4, int64_t, stride) = 1;  // iterations for each row of history
    SAVED(5, int64_t, origin) = 0;  // the iterations before a fallback
  };
  // In iterations after warm-up.
  struct Goal {
    SAVED(1, bool, fixed) = false;  // run to the limit, whatever the diagnostics
    SAVED(2, double, target_ess) = 0;
    SAVED(3, int64_t, least) = 0;
    SAVED(4, int64_t, limit) = 0;
    SAVED(5, int64_t, next_check) = 0;
    SAVED(6, double, expected) = 0;
    SAVED(7, int64_t, overtime) = 0;  // beyond the limit, for a fit that has then nearly converged
  };

  SAVED(1, Phase, phase) = kNew;
  // Every chain has done `iteration` iterations of this phase, and the round's tasks take it on to
  // `round_end`.
  SAVED(2, int64_t, iteration) = 0;
  SAVED(3, int64_t, round_end) = 0;

  SAVED(4, Searching, searching);
  SAVED(5, Mixture, modes);
  SAVED(6, Point, anchor);  // a position at which the data is possible
  SAVED(7, Tuning, tuning);
  SAVED(8, Window, window);
  SAVED(9, Noise, noise);
  SAVED(10, int64_t, rescues) = 0;
  SAVED(11, Goal, goal);
  SAVED(12, bool, converged) = false;

  SAVED(13, double, tuning_particle_rows) = 0;
  SAVED(14, Effort, effort);                // after warm-up
  SAVED(15, std::vector<FitTask>, chains);  // held here once finished, for an extension
  SAVED(16, std::string, fallback_reason);  // empty unless FitProblem::fallback has taken over
  // For reports of progress, and for a fit that is finished early.
  SAVED(17, std::vector<double>, estimate);        // of the free parameters
  SAVED(18, double, estimate_log_likelihood) = 0;  // while it searches
  SAVED(19, Tallies, tallies);                     // of all the chains, after warm-up
};

inline const FitProblem& FitProblem::Active(const FitState& state) const {
  return state.fallback_reason.empty() ? *this : *fallback;
}

// Consecutive draws of one chain, one row of each list for each.
struct DrawBatch {
  int chain = 0;
  int64_t first_iteration = 0;  // from 0, in its phase
  bool warmup = false;
  std::vector<double> parameters;  // the free ones
  std::vector<double> effects;     // group after group; none in warm-up
  std::vector<double> log_likelihoods;
};

// Visits the blocks that the tasks have returned so far, or at least those after warm-up.
using DrawLog = absl::FunctionRef<absl::Status(absl::FunctionRef<void(const DrawBatch&)>)>;

struct Findings {
  std::vector<DrawSummary> parameters;  // the free ones
  std::vector<DrawSummary> effects;     // group after group
  std::vector<std::string> warnings;    // those that an extension may put right
  std::vector<DerivedSummary> derived;
};

using FitRound = InferenceRound<FitTask, Findings>;

}  // namespace motes

#endif  // CORE_INFER_FIT_STATE_H_
