#include "core/smooth/method.h"

#include <algorithm>
#include <cstdint>

#include "core/language/forms/form.h"
#include "core/smooth/backward.h"
#include "core/smooth/finite.h"
#include "core/smooth/fixed_lag.h"
#include "core/smooth/kalman.h"
#include "core/smooth/most_probable.h"
#include "core/smooth/two_filter.h"
#include "core/status_macros.h"

namespace motes {
namespace {

bool IsFinite(const Model& model) { return CheckFilter(*FindFilterKind("hmm"), model).ok(); }

absl::Status CheckMostProbable(const Model& model) {
  if (IsFinite(model)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Density density, DeriveDensity(model));
  return model.clock.start == Clock::kFirstRow ? density.log_initial.status() : absl::OkStatus();
}

}  // namespace

const std::vector<SmootherKind>& SmootherKinds() {
  static const auto* const kinds = new std::vector<SmootherKind>{
      {"kalman", SmootherKind::kKalman, true},     {"hmm", SmootherKind::kFinite, true},
      {"backward", SmootherKind::kBackward, true}, {"fixed-lag", SmootherKind::kFixedLag},
      {"pimh", SmootherKind::kIndependence, true}, {"two-filter", SmootherKind::kTwoFilter},
      {"map", SmootherKind::kMostProbable}};
  return *kinds;
}

absl::Status CheckSmoother(const SmootherKind& kind, const Model& model) {
  if (kind.id <= SmootherKind::kFinite) return CheckFilter(*FindFilterKind(kind.name), model);
  if (kind.id == SmootherKind::kMostProbable) return CheckMostProbable(model);
  if (kind.id == SmootherKind::kBackward || kind.id == SmootherKind::kTwoFilter)
    return DeriveDensity(model).status();
  return absl::OkStatus();
}

const FilterKind* ExactFilterOf(const SmootherKind& kind, const Model& model) {
  if (kind.id <= SmootherKind::kFinite) return FindFilterKind(kind.name);
  return kind.id == SmootherKind::kMostProbable && IsFinite(model) ? FindFilterKind("hmm")
                                                                   : nullptr;
}

absl::StatusOr<SmootherMethod> SmootherMethod::Create(
    const SmootherKind& kind, const std::shared_ptr<const BoundModel>& bound,
    const FilterKind& filter, const FilterOptions& options) {
  SmootherMethod method;
  method.kind_ = &kind;
  if (filter.family != FilterKind::kParticle || kind.id == SmootherKind::kFixedLag) {
    ASSIGN_OR_RETURN(method.filter_, FilterMethod::Create(filter, bound, options));
    return method;
  }
  ASSIGN_OR_RETURN(method.pairing_, PairingPlan::Create(bound, filter, options));
  method.filter_ = method.pairing_->method;
  for (const Series::Group& group : bound->series().groups) {
    const bool at_start = bound->plan().timeline.StepsTo(group.begin).size() == 0;
    if (at_start && kind.id == SmootherKind::kMostProbable)
      RETURN_IF_ERROR(method.pairing_->density.log_initial.status());
  }
  return method;
}

std::unique_ptr<Smoother> SmootherMethod::Make(const SmoothOptions& options,
                                               Executor& executor) const {
  switch (kind_->id) {
    case SmootherKind::kKalman:
      return std::make_unique<KalmanSmoother>(*filter_, options, executor);
    case SmootherKind::kFinite:
      return std::make_unique<FiniteSmoother>(*filter_, options, executor);
    case SmootherKind::kFixedLag:
      return std::make_unique<FixedLagSmoother>(*filter_, options, executor);
    case SmootherKind::kBackward:
      return std::make_unique<BackwardSmoother>(*pairing_, options, executor);
    case SmootherKind::kTwoFilter:
      return std::make_unique<TwoFilterSmoother>(*pairing_, options, executor);
    default:
      if (!pairing_) return std::make_unique<Viterbi>(*filter_, options, executor);
      return std::make_unique<MostProbablePath>(*pairing_, options, executor);
  }
}

double SmootherMethod::Work(const SmoothOptions& options) const {
  const double rows = filter_->bound().series().rows(), entries = options.reported.size();
  const double particles = filter_->random() ? options.particles : 1;
  double each = 5 + entries;
  if (pairing_)
    each += kind_->id == SmootherKind::kMostProbable ? 2 * particles
            : kind_->id == SmootherKind::kBackward   ? 80
                                                     : 300;
  return (filter_->random() ? 1 : 5) * filter_->Work(options.particles) +
         rows * (particles * each + entries * (1000 + 100.0 * options.paths));
}

double SmootherMethod::Bytes(const SmoothOptions& options) const {
  const double rows = LongestGroup(filter_->bound(), Sequence::kRows),
               entries = options.reported.size();
  const double particles = (filter_->random() ? options.particles : 1) + 32;
  if (kind_->id == SmootherKind::kFixedLag) {
    return 2 * filter_->Bytes(options.particles) + (std::min<double>(rows, options.lag) + 1) *
                                                       particles *
                                                       (sizeof(int32_t) + entries * sizeof(double));
  }
  // The rows are held as they are found, and again as events.
  const double results =
      3 * rows * (100 + entries * (sizeof(Summary) + 4.0 * options.paths * sizeof(double)));
  if (!pairing_) return results + PathSamplerBytes(*filter_, 1, 0);
  return results + 4 * filter_->Bytes(options.particles) +
         rows * particles *
             (sizeof(int32_t) + (filter_->bound().plan().columns + 1) * sizeof(double));
}

}  // namespace motes
