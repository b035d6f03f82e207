// A sampler is one transition of a chain, which leaves the posterior invariant for any tuning and
// any number of particles. All that changes is in the Chain, so a run can stop at any iteration.
#ifndef CORE_INFER_MCMC_SAMPLER_H_
#define CORE_INFER_MCMC_SAMPLER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/engine/random.h"
#include "core/infer/particle_rule.h"
#include "core/infer/posterior.h"
#include "core/infer/proposal/gaussian.h"
#include "core/infer/proposal/proposal.h"
#include "core/infer/target.h"
#include "core/smooth/paths.h"

namespace motes {

struct Chain {
  double LogLikelihood() const;
  double LogDensity() const { return log_prior + LogLikelihood(); }

  Point position;        // in Posterior::parameters
  Point effects;         // in Posterior::effects, group after group
  double log_prior = 0;  // of both
  // The estimate made when the chain came here, for each group if the posterior is by group. A
  // sampler never makes it afresh: that is what keeps the target exact.
  std::vector<double> log_likelihoods;
  std::vector<uint64_t> seeds;  // names the random numbers behind each estimate
  int64_t particles = 0;        // of each estimate's filter
  double difficulty = 0;        // not by group: that of the estimate

  // In particle Gibbs, whose one log-likelihood is that of the path and the data.
  Path path;
  Path centre;    // of its deformations
  Gaussian walk;  // in the position and the deformations
  int64_t adaptations = 0;
};

struct Tuning {
  bool warming_up = false;
  int64_t particles = 0;
  ParticleRule particle_rule;  // not by group
  Proposal direct;             // for Posterior::direct

  // The rest serves a posterior by group.
  Gaussian population;  // the shape of Posterior::population
  // How the population's coordinates and then the effects' shift with the direct ones, as their
  // proposal warps them. A row each.
  std::vector<double> slopes;
  std::vector<Proposal> groups;  // for the effects, less that shift
  // For each of Posterior::hierarchical, and the share of iterations that use it.
  std::vector<Proposal> noncentred;
  std::vector<double> noncentred_rates;
};

// What the transitions have seen, in the order of Tuning's proposals.
struct Tallies {
  // Of the direct proposal; failing that, of the effects'.
  double proposed = 0;
  double accepted = 0;
  MoveTally direct;
  std::vector<MoveTally> groups;
  std::vector<MoveTally> noncentred;
};

struct Noise {
  static constexpr int kReplicates = 4;

  double variance = 0;  // of the log-likelihood
  double excess = 0;    // the particles that the sampler would like, over those that it has
};

// Not thread-safe. What it is made from must outlive it.
class Sampler {
 public:
  virtual ~Sampler() = default;

  // A chain at `position`, with effects that suit it. Its log density may be -inf.
  virtual Chain Start(const Point& position, const RandomKey& key) = 0;
  // Replaces the chain's estimates, as only warm-up may, unless the new ones stay zero.
  virtual void Refresh(Chain& chain, const RandomKey& key) = 0;
  // Takes up a chain that another process may have saved. A sampler that reuses the random numbers
  // of its estimates checks here that they still give those estimates.
  virtual void Resume(Chain& /*chain*/, const RandomKey& /*key*/) {}
  virtual void Step(Chain& chain, const RandomKey& key, Tallies& tallies) = 0;
  virtual Noise Probe(const Chain& chain, const RandomKey& key) = 0;

  // Appends the values of the free parameters, and of each group's effects.
  virtual void Report(const Chain& chain, std::vector<double>& parameters,
                      std::vector<double>& effects) = 0;

  virtual Replay ReplayOf(const Chain& chain) = 0;

  // That of any filter which it runs itself, beside the target.
  virtual Effort effort() const { return {}; }
};

// For Posterior::transition.
template <typename Class>
std::unique_ptr<Sampler> MakeTransition(const Posterior& posterior, const Tuning& tuning,
                                        TargetDensity& target) {
  return std::make_unique<Class>(posterior, tuning, target);
}

// The sampler that the posterior names.
std::unique_ptr<Sampler> MakeSampler(const Posterior& posterior, const Tuning& tuning,
                                     TargetDensity& target, Executor& executor);

// The counted work of one of its transitions.
double StepWork(const Posterior& posterior, const Tuning& tuning);

// The entries of `point` at `coordinates`.
Point Select(std::span<const double> point, std::span<const int> coordinates);

}  // namespace motes

#endif  // CORE_INFER_MCMC_SAMPLER_H_
