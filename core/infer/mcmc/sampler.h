// A sampler is one transition of a chain, which leaves the posterior invariant for any tuning and
// any number of particles. All that changes is in the ChainState, so a run can stop at any
// iteration.
#ifndef CORE_INFER_MCMC_SAMPLER_H_
#define CORE_INFER_MCMC_SAMPLER_H_

#include <string>
#include <vector>

#include "core/engine/random.h"
#include "core/infer/mcmc/state.h"
#include "core/infer/target.h"
#include "core/smooth/paths.h"

namespace motes {

// Not thread-safe. What it is made from must outlive it.
class Sampler {
 public:
  Sampler(const Tuning& tuning, TargetDensity& target) : tuning_(tuning), target_(target) {}
  virtual ~Sampler() = default;

  // A chain at `position`, with effects that suit it. Its log density may be -inf.
  virtual ChainState Start(const Point& position, const RandomKey& key) = 0;

  virtual void Step(ChainState& chain, const RandomKey& key, Tallies& tallies) = 0;

  // What it takes to draw the states that go with the chain's present draw.
  virtual Replay ReplayOf(const ChainState& chain);

  // Appends the values of the free parameters, and of any effects that the chain holds.
  virtual void Report(const ChainState& chain, std::vector<double>& parameters,
                      std::vector<double>& effects);

  // Ends the sentence "chain 1 found no ", after Start has failed.
  virtual std::string DescribeFailedStart() const;

  // The effort of the target, and of any filter that the sampler runs itself.
  virtual Effort effort() const { return target_.effort(); }

  // The next three concern a sampler whose chains hold noisy estimates.

  // Measures the noise at the chain's position.
  virtual Noise Probe(const ChainState& /*chain*/, const RandomKey& /*key*/) { return {}; }

  // Replaces the chain's estimates, as only warm-up may, unless the new ones stay zero.
  virtual void Refresh(ChainState& /*chain*/, const RandomKey& /*key*/) {}

  // Takes up a chain that another process may have saved. A sampler that reuses the random numbers
  // of its estimates checks here that they still give those estimates.
  virtual void Resume(ChainState& /*chain*/, const RandomKey& /*key*/) {}

 protected:
  const Tuning& tuning_;
  TargetDensity& target_;
};

}  // namespace motes

#endif  // CORE_INFER_MCMC_SAMPLER_H_
