// Learns a sampler's proposals: first from the searches, then from the pooled chains.
#ifndef CORE_INFER_MCMC_TUNING_H_
#define CORE_INFER_MCMC_TUNING_H_

#include "core/infer/mcmc/history.h"
#include "core/infer/mcmc/sampler.h"
#include "core/infer/posterior.h"
#include "core/infer/proposal/mixture.h"

namespace motes {

// `modes` are over all the parameters, and `anchor` is a position at which the data is possible.
// Leaves the particles alone.
void SeedProposals(const Posterior& posterior, const Mixture& modes, const Point& anchor,
                   Tuning& tuning);

// Gives the components of `extra` this share of the mixture.
void Blend(Mixture& mixture, const Mixture& extra, double weight);

// Adds the defensive components to a mixture that was fitted to `sample`.
void AddDefensiveComponents(const WeightedPoints& sample, const Gaussian& guess,
                            const Mixture& modes, Mixture& mixture);

// What some chains have seen lately.
struct Experience {
  Histories histories;
  Tallies tallies;        // summed over the chains
  bool exploring = true;  // whether warm-up goes on
};

void LearnDirectProposal(const Posterior& posterior, const Mixture& modes,
                         const Experience& experience, Tuning& tuning);

// All else that a posterior by group has to tune.
void LearnGroupProposals(const Posterior& posterior, const Experience& experience, Tuning& tuning);

}  // namespace motes

#endif  // CORE_INFER_MCMC_TUNING_H_
