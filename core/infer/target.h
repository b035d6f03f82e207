// The density that every sampler and optimiser works on, on the unconstrained scale:
//
//   log π(θ) = log p(θ) + log L(θ; u),   log L = Σ_t log p(y_t | y_1, ..., y_{t-1}, θ).
//
// L is an Estimator's estimate of the likelihood, and a key names its random numbers u. Where L is
// unbiased, a sampler that keeps u with θ has the exact posterior as its marginal (Andrieu and
// Roberts 2009). A run that fails has a likelihood of zero, and is counted in effort().
#ifndef CORE_INFER_TARGET_H_
#define CORE_INFER_TARGET_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/tape/runner.h"
#include "core/infer/hierarchical_prior.h"
#include "core/infer/likelihood.h"
#include "core/infer/posterior.h"

namespace motes {

// Not thread-safe. The arguments of the constructors must outlive it.
class TargetDensity {
 public:
  // What to estimate at the present parameters.
  struct Query {
    RandomKey key;
    std::optional<int> group;         // all of them, if absent
    std::span<const double> effects;  // the group's values, for Posterior::given_effects
  };

  TargetDensity(const Posterior& posterior, const Estimator& estimator, int64_t particles,
                Executor& executor);

  // With any effects integrated out.
  TargetDensity(const Posterior& posterior, int64_t particles, Executor& executor)
      : TargetDensity(posterior, *posterior.marginal, particles, executor) {}

  const PriorSpace& space() const { return space_; }
  const Estimator& estimator() const { return estimator_; }
  HierarchicalPrior& prior() { return prior_; }

  // Sets the parameters, and returns log p(θ), which is -inf outside the prior's support.
  double MoveTo(std::span<const double> position) { return prior_.SetParameters(position); }

  // The present parameters: all of Model::parameters.
  const std::vector<double>& values() const { return prior_.parameter_values(); }

  // Returns log L at the present parameters, which is never NaN. `visit` is told each row's
  // increment, and may end the sum there.
  double LogLikelihood(const Query& query, Likelihood::RowVisitor visit = EveryRow);

  // Moves to `position` first. Outside the prior's support it returns -inf, and nothing runs.
  double LogLikelihoodAt(std::span<const double> position, const RandomKey& key);

  // The same for one group, given the unconstrained coordinates of its effects.
  double GroupLogLikelihood(int group, std::span<const double> effects, uint64_t seed);

  // The parts of Posterior::unrolled at a point, which add up to its log density.
  struct Parts {
    double parameter_prior = 0, latent_prior = 0, log_likelihood = 0;
  };
  // Also sets `gradient` to that of the parts times their `weights`. Absent where the density is
  // zero, or has no finite gradient.
  std::optional<Parts> Differentiate(std::span<const double> point, std::span<double> gradient,
                                     const Parts& weights);
  // After that, one group's terms of the last two parts. Requires a model with effects.
  double GroupDensity(int group) const;

  // See Likelihood.
  void Resize(int64_t particles, std::span<const double> allocation = {}) {
    likelihood_->Resize(particles, allocation);
  }
  double difficulty() const { return likelihood_->difficulty(); }
  Obstacle obstacle() const { return likelihood_->obstacle(); }
  const Effort& effort() const { return likelihood_->effort(); }
  void ForgetEffort() { likelihood_->ForgetEffort(); }

 private:
  static bool EveryRow(const RowEstimate& /*row*/) { return true; }

  const PriorSpace& space_;
  const Estimator& estimator_;
  HierarchicalPrior prior_;
  std::unique_ptr<Likelihood> likelihood_;
  const UnrolledDensity* unrolled_;
  std::optional<TapeRunner> tape_;
};

}  // namespace motes

#endif  // CORE_INFER_TARGET_H_
