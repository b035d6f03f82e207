// What the MCMC kernels keep between iterations, as plain data that a job can save. A part that is
// named after one kernel is read and written by that kernel alone.
#ifndef CORE_INFER_MCMC_STATE_H_
#define CORE_INFER_MCMC_STATE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/infer/mcmc/nuts/metric.h"
#include "core/infer/particle_rule.h"
#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/proposal.h"
#include "core/saved_field.h"

namespace motes {

// Particle Gibbs adapts each chain on its own.
struct GibbsState {
  static constexpr bool kSavedInOwner = true;

  SAVED(8, std::vector<double>, path);    // the reference Path of the conditional filter
  SAVED(9, std::vector<double>, centre);  // of the path's deformations; see JointPlan
  SAVED(10, Gaussian, walk);              // the random walk in the position and the deformations
  SAVED(11, int64_t, adaptations) = 0;
};

// The no-U-turn sampler adapts each chain's step within a window of warm-up.
struct NutsState {
  SAVED(1, Point, draws);              // standardised, of the states
  SAVED(2, int64_t, window) = 0;       // NutsTuning::window when the step last began to adapt
  SAVED(3, int64_t, adaptations) = 0;  // since then
  SAVED(4, double, log_step) = 0;
  SAVED(5, Point, gradient);  // in warm-up: by the position, the effects and the draws
};

// Where one Markov chain stands.
struct ChainState {
  double LogLikelihood() const;
  double LogDensity() const { return log_prior + LogLikelihood(); }

  // About how many numbers it saves beyond those of a draw.
  size_t extra_numbers() const { return 2 * gibbs.path.size() + nuts.draws.size(); }

  SAVED(1, Point, position);        // in Posterior::parameters
  SAVED(2, Point, effects);         // in Posterior::effects, group after group
  SAVED(3, double, log_prior) = 0;  // of both
  // The estimates that were made when the chain came here: one, or one for each group. A sampler
  // never makes them afresh, which is what keeps the target exact. In particle Gibbs the one value
  // is the log density of the path and the data.
  SAVED(4, std::vector<double>, log_likelihoods);
  SAVED(5, std::vector<uint64_t>, seeds);  // names the random numbers behind each estimate
  SAVED(7, int64_t, particles) = 0;        // of the estimate, if it follows a ParticleRule
  SAVED(6, double, difficulty) = 0;        // likewise
  SAVED(8, GibbsState, gibbs);
  SAVED(16, NutsState, nuts);
};

// The proposals of the group sampler. See GroupRoles for its kinds of parameter.
struct GroupTuning {
  static constexpr bool kSavedInOwner = true;

  // Row `row` of `regression` times `direct`.
  double Shift(size_t row, std::span<const double> direct) const;

  SAVED(3, Gaussian, hyperparameters);  // the axes of their slice sampler
  // The coefficients of the hyperparameters and then of the effects, a row for each, on the direct
  // parameters after their Box-Cox transform. It is empty until there are enough draws.
  SAVED(4, std::vector<double>, regression);
  SAVED(5, std::vector<Proposal>,
        groups);  // for the residuals of each group's effects from that regression
  // A proposal for each hierarchical coordinate, and the fraction of iterations that use it.
  SAVED(6, std::vector<Proposal>, noncentred);
  SAVED(7, std::vector<double>, noncentred_rates);
};

struct NutsTuning {
  SAVED(1, Metric, metric);
  SAVED(2, std::vector<double>, factors);  // of the Centring; empty for the non-centred form
  SAVED(3, double, step) = 0;
  SAVED(4, double, target_acceptance) = 0;
  SAVED(5, double, steps) = 0;    // in a usual transition
  SAVED(6, int64_t, window) = 0;  // of warm-up, from 1
  SAVED(7, Point, start);         // of the effects and the draws, not centred
};

// What warm-up has learned from all the chains together.
struct Tuning {
  int64_t ParticlesAt(std::span<const double> position) const {
    return particle_rule.At(position, particles);
  }

  SAVED(9, bool, warming_up) = false;
  SAVED(1, int64_t, particles) = 0;
  SAVED(8, ParticleRule, particle_rule);
  SAVED(11, std::vector<double>, allocation);  // of the particles among the rows
  SAVED(2, Proposal, direct);                  // for MetropolisKernel::direct
  SAVED(3, GroupTuning, grouped);
  SAVED(10, NutsTuning, nuts);
};

// In the order of GroupTuning's proposals.
struct GroupTallies {
  static constexpr bool kSavedInOwner = true;

  SAVED(4, std::vector<MoveTally>, groups);
  SAVED(5, std::vector<MoveTally>, noncentred);
};

// Counts of transitions, and of their leapfrog steps.
struct NutsTallies {
  SAVED(1, double, transitions) = 0;
  SAVED(2, double, divergent) = 0;
  SAVED(3, double, saturated) = 0;
  SAVED(4, double, steps) = 0;
  // For a mean of the log steps of a window, in which the later ones weigh more.
  SAVED(5, double, log_step_sum) = 0;
  SAVED(6, double, log_step_weight) = 0;
};

// What the transitions have seen.
struct Tallies {
  // Adds the tallies of the moves, and leaves the acceptance rate alone.
  void AddMoves(const Tallies& other, double weight);

  // These give the acceptance rate that a fit reports.
  SAVED(1, double, proposed) = 0;
  SAVED(2, double, accepted) = 0;
  SAVED(3, MoveTally, direct);
  SAVED(4, GroupTallies, grouped);
  SAVED(6, NutsTallies, nuts);
};

struct Noise {
  static constexpr int kReplicates = 4;

  SAVED(1, double, variance) = 0;  // of the log-likelihood
  SAVED(2, double,
        excess) = 0;  // the particles that the sampler would like, over those that it has
  // If the sampler can allocate its particles: the c_t of allocation.h, which add up to 1.
  SAVED(3, std::vector<double>, rows);
};

// The entries of `point` at `coordinates`.
Point Select(std::span<const double> point, std::span<const int> coordinates);

}  // namespace motes

#endif  // CORE_INFER_MCMC_STATE_H_
