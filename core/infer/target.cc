#include "core/infer/target.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/infer/gradient/density.h"

namespace motes {

TargetDensity::TargetDensity(const Posterior& posterior, const Estimator& estimator,
                             int64_t particles, Executor& executor)
    : space_(posterior.parameters),
      estimator_(estimator),
      prior_(posterior),
      likelihood_(estimator.Make(particles, executor)),
      unrolled_(posterior.unrolled.get()) {}

double TargetDensity::LogLikelihood(const Query& query, Likelihood::RowVisitor visit) {
  return likelihood_->Estimate({values(), query.key, query.group, query.effects}, visit);
}

double TargetDensity::LogLikelihoodAt(std::span<const double> position, const RandomKey& key) {
  return std::isfinite(MoveTo(position)) ? LogLikelihood({key}) : -HUGE_VAL;
}

std::optional<TargetDensity::Parts> TargetDensity::Differentiate(std::span<const double> point,
                                                                 std::span<double> gradient,
                                                                 const Parts& weights) {
  if (!tape_) tape_.emplace(unrolled_->tape);
  std::ranges::copy(point, tape_->inputs().begin());
  if (!tape_->Forward()) return std::nullopt;
  const Parts parts = {tape_->Sum(UnrolledDensity::kParameterPrior),
                       tape_->Sum(UnrolledDensity::kLatentPrior),
                       tape_->Sum(UnrolledDensity::kLikelihood)};
  if (!std::isfinite(parts.parameter_prior + parts.latent_prior + parts.log_likelihood))
    return std::nullopt;
  const std::span<const double> found = tape_->Reverse(
      std::array{weights.parameter_prior, weights.latent_prior, weights.log_likelihood});
  std::ranges::copy(found, gradient.begin());
  return std::isfinite(tape_->kernels().dot(found.data(), found.data(), found.size()))
             ? std::optional(parts)
             : std::nullopt;
}

double TargetDensity::GroupDensity(int group) const {
  return tape_->Sum(UnrolledDensity::kParts + group);
}

double TargetDensity::GroupLogLikelihood(int group, std::span<const double> effects,
                                         uint64_t seed) {
  if (!std::isfinite(prior_.EffectsPrior(group, effects))) return -HUGE_VAL;
  return LogLikelihood({RandomKey(seed), group, prior_.effect_values()});
}

}  // namespace motes
