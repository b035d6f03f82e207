// What the MCMC kernels keep between iterations, as plain data that a job can save. A part that is
// named after one kernel is read and written by that kernel alone.
#ifndef CORE_INFER_MCMC_STATE_H_
#define CORE_INFER_MCMC_STATE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/infer/particle_rule.h"
#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/proposal.h"

namespace motes {

// Particle Gibbs adapts each chain on its own.
struct GibbsState {
  std::vector<double> path;    // the reference Path of the conditional filter
  std::vector<double> centre;  // of the path's deformations; see JointPlan
  Gaussian walk;               // the random walk in the position and the deformations
  int64_t adaptations = 0;
};

// Where one Markov chain stands.
struct ChainState {
  double LogLikelihood() const;
  double LogDensity() const { return log_prior + LogLikelihood(); }

  // About how many numbers it saves beyond those of a draw.
  size_t extra_numbers() const { return 2 * gibbs.path.size(); }

  Point position;        // in Posterior::parameters
  Point effects;         // in Posterior::effects, group after group
  double log_prior = 0;  // of both
  // The estimates that were made when the chain came here: one, or one for each group. A sampler
  // never makes them afresh, which is what keeps the target exact. In particle Gibbs the one value
  // is the log density of the path and the data.
  std::vector<double> log_likelihoods;
  std::vector<uint64_t> seeds;  // names the random numbers behind each estimate
  int64_t particles = 0;        // of the estimate, if it follows a ParticleRule
  double difficulty = 0;        // likewise
  GibbsState gibbs;
};

// The proposals of the group sampler. See GroupRoles for its kinds of parameter.
struct GroupTuning {
  // Row `row` of `regression` times `direct`.
  double Shift(size_t row, std::span<const double> direct) const;

  Gaussian hyperparameters;  // the axes of their slice sampler
  // The coefficients of the hyperparameters and then of the effects, a row for each, on the direct
  // parameters after their Box-Cox transform. It is empty until there are enough draws.
  std::vector<double> regression;
  std::vector<Proposal> groups;  // for the residuals of each group's effects from that regression
  // A proposal for each hierarchical coordinate, and the fraction of iterations that use it.
  std::vector<Proposal> noncentred;
  std::vector<double> noncentred_rates;
};

// What warm-up has learned from all the chains together.
struct Tuning {
  int64_t ParticlesAt(std::span<const double> position) const {
    return particle_rule.At(position, particles);
  }

  bool warming_up = false;
  int64_t particles = 0;
  ParticleRule particle_rule;
  Proposal direct;  // for MetropolisKernel::direct
  GroupTuning grouped;
};

// In the order of GroupTuning's proposals.
struct GroupTallies {
  std::vector<MoveTally> groups;
  std::vector<MoveTally> noncentred;
};

// What the transitions have seen.
struct Tallies {
  // Adds the tallies of the moves, and leaves the acceptance rate alone.
  void AddMoves(const Tallies& other, double weight);

  // These give the acceptance rate that a fit reports.
  double proposed = 0;
  double accepted = 0;
  MoveTally direct;
  GroupTallies grouped;
};

struct Noise {
  static constexpr int kReplicates = 4;

  double variance = 0;  // of the log-likelihood
  double excess = 0;    // the particles that the sampler would like, over those that it has
};

// The entries of `point` at `coordinates`.
Point Select(std::span<const double> point, std::span<const int> coordinates);

}  // namespace motes

#endif  // CORE_INFER_MCMC_STATE_H_
