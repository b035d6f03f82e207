#include "core/infer/target.h"

#include <cmath>

namespace motes {

TargetDensity::TargetDensity(const Posterior& posterior, const Estimator& estimator,
                             int64_t particles, Executor& executor)
    : space_(posterior.parameters),
      estimator_(estimator),
      prior_(posterior),
      likelihood_(estimator.Make(particles, executor)) {}

double TargetDensity::LogLikelihood(const Query& query, Likelihood::RowVisitor visit) {
  return likelihood_->Estimate({values(), query.key, query.group, query.effects}, visit);
}

double TargetDensity::LogLikelihoodAt(std::span<const double> position, const RandomKey& key) {
  return std::isfinite(MoveTo(position)) ? LogLikelihood({key}) : -HUGE_VAL;
}

double TargetDensity::GroupLogLikelihood(int group, std::span<const double> effects,
                                         uint64_t seed) {
  if (!std::isfinite(prior_.EffectsPrior(group, effects))) return -HUGE_VAL;
  return LogLikelihood({RandomKey(seed), group, prior_.effect_values()});
}

}  // namespace motes
