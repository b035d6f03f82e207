// A swarm, in the sense of Ionides, Nguyen, Atchadé, Stoev and King (2015), is a particle filter on
// the pair (θ, x): each particle has parameters of its own. The online samplers and iterated
// filtering differ in how they move those.
#ifndef CORE_INFER_SMC_SWARM_H_
#define CORE_INFER_SMC_SWARM_H_

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/particle/resampling.h"
#include "core/filter/propagator.h"
#include "core/infer/joint/joint_plan.h"
#include "core/infer/posterior.h"
#include "core/infer/proposal/gaussian.h"

namespace motes {

// Immutable.
struct SwarmPlan {
  // Requires that no coordinate is whole. `posterior` must outlive the plan.
  explicit SwarmPlan(const Posterior& posterior, const std::shared_ptr<const BoundModel>& bound);

  // For each particle, through all the rows.
  double work() const;
  double bytes() const;

  const Posterior& posterior;
  std::shared_ptr<const BoundModel> followed;
  PropagatorPlan propagator;
  Graph graph;
  std::optional<Formula> constrain;  // from a position to all the parameters
};

// Not thread-safe.
class Swarm {
 public:
  // Each particle also carries `extras` numbers through a resampling. The arguments must outlive
  // this.
  Swarm(const SwarmPlan& plan, int64_t particles, int extras, Executor& executor);

  int64_t particles() const { return blocks_.particles(); }
  Propagator& propagator() { return propagator_; }
  const std::vector<double*>& positions() const { return positions_; }
  const std::vector<double*>& extras() const { return extras_; }
  // All of Model::parameters.
  const std::vector<double*>& parameters() const { return parameters_; }

  // Sets the parameters from the positions.
  void Constrain();

  // Adds draws from a normal distribution with mean 0 to the positions. The covariance may be
  // singular.
  void Perturb(const std::vector<double>& covariance, const RandomKey& key);

  // Adds the propagator's log weights to the particles'. Returns the log of the ratio of their new
  // mean to their old, which is -inf if none is left.
  double Reweight();
  void MakeEqual() { std::ranges::fill(log_weights_, 0); }
  void Kill(int64_t particle) { log_weights_[particle] = -HUGE_VAL; }

  // The invalid numbers that Reweight has met. The sites are those of SwarmPlan::followed.
  const Effort& effort() const { return effort_; }

  // The rest require that the last Reweight left some particle with weight.
  double ess() const { return weights_.ess(); }
  const double* weights() const { return normalized_[0]; }
  Point Mean() const;
  // Returns the ancestors, which last until the next call.
  std::span<const int32_t> Resample(const RandomKey& key);

  std::vector<double> Save();
  // False if it does not fit.
  bool Restore(std::span<const double> saved);

 private:
  std::vector<double*> Carried();

  Blocks blocks_;
  Weights weights_;
  Resampler resampler_;
  Propagator propagator_;
  FormulaRunner constrain_;
  Columns storage_, noise_, normalized_;
  std::vector<double*> positions_, extras_, parameters_;
  std::vector<double> log_weights_;  // whose mean weight is 1
  Effort effort_;
};

}  // namespace motes

#endif  // CORE_INFER_SMC_SWARM_H_
