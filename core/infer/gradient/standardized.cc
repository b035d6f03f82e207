#include "core/infer/gradient/standardized.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace motes {

StandardizedDensity::StandardizedDensity(const Posterior& posterior, TargetDensity& target,
                                         std::span<const double> factors)
    : target_(target), natural_(posterior.unrolled->dimension()), natural_gradient_(natural_) {
  if (!posterior.centring) return;
  mapped_ = posterior.centring->natural.outputs.size();
  to_natural_.emplace(posterior.centring->natural);
  to_standard_.emplace(posterior.centring->standardized);
  for (TapeRunner* runner : {&*to_natural_, &*to_standard_})
    std::ranges::copy(factors, runner->inputs().begin() + mapped_);
}

const Point& StandardizedDensity::Natural(std::span<const double> q) {
  std::ranges::copy(q, natural_.begin());
  if (mapped_ == 0) return natural_;
  std::copy_n(q.begin(), mapped_, to_natural_->inputs().begin());
  to_natural_->Forward();
  for (int i = 0; i < mapped_; ++i) natural_[i] = to_natural_->output(i);
  return natural_;
}

Point StandardizedDensity::Standardize(std::span<const double> u) {
  Point q(u.begin(), u.end());
  if (mapped_ == 0) return q;
  std::copy_n(u.begin(), mapped_, to_standard_->inputs().begin());
  to_standard_->Forward();
  for (int i = 0; i < mapped_; ++i) q[i] = to_standard_->output(i);
  return q;
}

void StandardizedDensity::Pull(std::span<const double> natural_gradient,
                               std::span<double> gradient) {
  std::ranges::copy(natural_gradient, gradient.begin());
  if (mapped_ > 0)
    std::copy_n(to_natural_->Reverse(std::array{1.0}, natural_gradient.first(mapped_)).begin(),
                mapped_, gradient.begin());
}

double StandardizedDensity::Evaluate(std::span<const double> q, std::span<double> gradient) {
  const auto parts =
      target_.Differentiate(mapped_ == 0 ? q : Natural(q), natural_gradient_, {1, 1, 1});
  if (!parts) return -HUGE_VAL;
  parts_ = *parts;
  Pull(natural_gradient_, gradient);
  const double total = parts_.parameter_prior + parts_.latent_prior + parts_.log_likelihood +
                       (mapped_ == 0 ? 0 : to_natural_->Sum(0));
  return std::isfinite(total + SquaredNorm(gradient.first(mapped_))) ? total : -HUGE_VAL;
}

double Discrepancy(const Posterior& posterior, std::span<const double> u) {
  const UnrolledDensity& unrolled = *posterior.unrolled;
  if (!posterior.estimator().exact()) return 0;
  Executor executor;
  TargetDensity target(posterior, posterior.estimator(), 1, executor);
  Point gradient(u.size());
  const auto parts = target.Differentiate(u, gradient, {1, 1, 1});
  target.MoveTo(u.first(unrolled.parameters));
  double filtered = posterior.by_group() ? 0 : target.LogLikelihood({});
  const std::span<const double> effects = u.subspan(unrolled.parameters, unrolled.effects);
  for (int group = 0; group < posterior.groups() && posterior.by_group(); ++group)
    filtered += target.GroupLogLikelihood(group, target.prior().Of(group, effects), 0);
  return parts ? std::abs(parts->log_likelihood - filtered) : HUGE_VAL;
}

}  // namespace motes
