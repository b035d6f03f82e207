// An MCMC kernel: its transition, its adaptation, and what it asks of a fit. The driver in
// core/infer/fit knows kernels only through this interface. It cuts warm-up into windows, and after
// each one gives the kernel the draws of all the chains to learn from.
#ifndef CORE_INFER_MCMC_KERNEL_H_
#define CORE_INFER_MCMC_KERNEL_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "core/infer/joint/path_report.h"
#include "core/infer/mcmc/history.h"
#include "core/infer/mcmc/sampler.h"
#include "core/infer/posterior.h"

namespace motes {

// What the chains have seen in the latest windows of warm-up.
struct Experience {
  const Mixture& modes;  // that the searches found
  Histories histories;
  Tallies tallies;        // summed over the chains
  bool exploring = true;  // whether warm-up goes on
  // The most particles that an estimate may be given. Absent if the count is not to be tuned.
  std::optional<int64_t> most_particles;
};

// Immutable. Its functions take the posterior that it was made for, which may since have moved.
class McmcKernel {
 public:
  struct Traits {
    int dimension = 0;  // of its joint proposal, from which the length of warm-up follows
    int estimates = 1;  // of the likelihood or its factors, that a chain holds
    // Whether those are noisy. Warm-up then probes the noise and chooses the particles.
    bool noisy = false;
    int probes_per_window = 12;  // over all the chains
    int start_attempts = 40;
    // Whether a chain's log density tells the mass of its mode, so that strays can be found.
    bool comparable_densities = true;
    // Whether the key of the step that accepted a draw is all that its estimate depends on.
    bool replayable = false;
    // Whether a rough start will do. The search then sees only some groups, and accepts any noise.
    bool rough_start = false;
    // The fewest particles for an estimate, if the noise law does not say. Chains begin with twice
    // as many.
    std::optional<int64_t> least_particles;
    // Those of a filter that it runs in place of the target's likelihood, and their memory.
    int64_t own_particles = 0;
    double own_bytes = 0;
    // Whether a transition goes far, as one by the gradient does. Warm-up then has short windows,
    // and soon forgets the early ones.
    bool long_moves = false;
  };

  virtual ~McmcKernel() = default;

  const Traits& traits() const { return traits_; }

  // `target` uses Posterior::estimator.
  virtual std::unique_ptr<Sampler> MakeSampler(const Posterior& posterior, const Tuning& tuning,
                                               TargetDensity& target, Executor& executor) const = 0;

  // The counted work of one transition.
  virtual double StepWork(const Posterior& posterior, const Tuning& tuning) const = 0;

  // Makes the first tuning from the searches. The data is possible at `anchor`. `proposal_sd` is
  // the user's, and may be empty.
  virtual void BeginAdaptation(const Posterior& posterior, const Mixture& modes,
                               const Point& anchor, const PartialValues& proposal_sd,
                               Tuning& tuning) const = 0;

  // Retunes at the end of a window.
  virtual void Adapt(const Posterior& posterior, const Experience& experience,
                     Tuning& tuning) const = 0;

  // Before Adapt: whether the tuning of this window is good enough for warm-up to end.
  virtual bool IsSettled(const Experience& /*experience*/, const Tuning& /*tuning*/) const {
    return true;
  }

  // Why the kernel would give wrong draws of this posterior, and why too few to be worth waiting
  // for. Each is empty if it would not. They are asked after the search, when the experience has no
  // histories, and after each window.
  virtual std::string FindFault(const Posterior& /*posterior*/,
                                const Experience& /*experience*/) const {
    return "";
  }
  virtual std::string FindWeakness(const Posterior& /*posterior*/, const Experience& /*experience*/,
                                   const Tuning& /*tuning*/) const {
    return "";
  }

  // Adds warnings of what all the transitions after warm-up have met. Returns whether the draws may
  // still be called converged.
  virtual bool Judge(const Tallies& /*tallies*/, std::vector<std::string>& /*warnings*/) const {
    return true;
  }

  // As DrawPaths, for replays that all have a path which this kernel made.
  virtual absl::StatusOr<ReplayedPaths> FollowPaths(const Posterior& posterior,
                                                    std::span<const Replay> replays,
                                                    std::span<const int> reported,
                                                    const Executor& executor) const {
    return ReportPaths(posterior.estimator().filter()->bound(), replays, reported, executor);
  }

  // For the fit's report: its moves in words, and each coordinate that has a random-walk step, with
  // the standard deviation of that step.
  virtual std::string Describe(const Posterior& posterior, const Tuning& tuning) const = 0;
  virtual std::vector<std::pair<int, double>> WalkSds(const Tuning& /*tuning*/) const { return {}; }

 protected:
  Traits traits_;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_KERNEL_H_
