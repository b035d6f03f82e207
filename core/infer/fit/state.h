// What a fit keeps between rounds, and what passes between it and its driver. The states are plain
// data, which the driver may save and restore at any round.
#ifndef CORE_INFER_FIT_STATE_H_
#define CORE_INFER_FIT_STATE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/infer/fit/options.h"
#include "core/infer/mcmc/history.h"
#include "core/infer/mcmc/kernel.h"
#include "core/infer/posterior.h"
#include "core/infer/search.h"
#include "core/stats/diagnostics.h"

namespace motes {

// What a fit is asked to do.
struct FitProblem {
  // Every random stream is named by (seed, chain, iteration, purpose).
  enum Stream : uint64_t { kSearch, kStart, kWarmup, kSampling, kRefresh, kProbe, kResume };
  RandomKey Key(int chain, int64_t iteration, Stream stream) const {
    return RandomKey(options.seed).With(chain).With(iteration).With(stream);
  }

  const McmcKernel& kernel() const { return *posterior.kernel; }
  const McmcKernel::Traits& traits() const { return kernel().traits(); }

  Posterior posterior;
  FitOptions options;
};

// The work of one task: a search, or a chain with what warm-up has recorded of it.
struct FitTask {
  int index = 0;
  Search search;
  ChainState chain;      // of no groups and no position until it starts
  bool refresh = false;  // whether warm-up wants its estimate made afresh
  Tallies tallies;       // in this window of warm-up and, fading, those before; or in all sampling
  History history;       // in warm-up
  std::vector<double> noise_variances;  // of each probe with the present particles
  std::vector<double> noise_excesses;
  Effort effort;  // in this round
  std::string warning;
  // After warm-up, the chain's state at every `replay_stride` iterations, from which paths are
  // drawn.
  std::vector<Replay> replays;
  int64_t replay_stride = 1;
};

struct FitState {
  enum Phase { kNew, kSearching, kWarmingUp, kSampling, kFinished };

  // Searches run in waves.
  struct Searching {
    int wave = 0;
    int64_t particles = 0;
    bool widened = false;  // whether a wave has looked for other modes
    std::vector<Search> finished;
  };
  // The chains are pooled after each window of warm-up.
  struct Window {
    int number = 0;
    int64_t begin = 0;
    int64_t end = 0;
    int64_t stride = 1;  // iterations for each row of history
  };
  // In iterations after warm-up.
  struct Goal {
    bool fixed = false;  // run to the limit, whatever the diagnostics
    double target_ess = 0;
    int64_t least = 0;
    int64_t limit = 0;
    int64_t next_check = 0;
    double expected = 0;
  };

  Phase phase = kNew;
  // Every chain has done `iteration` iterations of this phase, and the round's tasks take it on to
  // `round_end`.
  int64_t iteration = 0;
  int64_t round_end = 0;

  Searching searching;
  Mixture modes;
  Point anchor;  // a position at which the data is possible
  Tuning tuning;
  Window window;
  Noise noise;
  int rescues = 0;
  Goal goal;
  bool converged = false;

  double tuning_particle_rows = 0;
  Effort effort;                // after warm-up
  std::vector<FitTask> chains;  // held here once finished, for an extension
};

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

// The worst diagnostics of some quantities, and which have them.
struct Convergence {
  double r_hat = 0;  // infinite for a continuous quantity that has not moved
  double ess = INFINITY;
  std::string worst_r_hat;
  std::string worst_ess;
};

struct Findings {
  std::vector<DrawSummary> parameters;  // the free ones
  std::vector<DrawSummary> effects;     // group after group
  std::vector<std::string> warnings;    // those that an extension may put right
};

// What planning decides, besides the new state.
struct FitRound {
  std::vector<FitTask> tasks;
  std::vector<std::string> warnings;
  std::optional<Convergence> convergence;  // if it was checked
  double acceptance_rate = 0;              // likewise
  std::optional<Findings> findings;        // at the end, when there are no tasks
};

}  // namespace motes

#endif  // CORE_INFER_FIT_STATE_H_
