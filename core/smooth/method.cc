#include "core/smooth/method.h"

#include <algorithm>
#include <cstdint>

#include "core/language/forms/form.h"
#include "core/smooth/paths.h"
#include "core/status_macros.h"

namespace motes {

const std::vector<SmootherKind>& SmootherKinds() {
  static const auto* const kinds = [] {
    auto* all = new std::vector(CollectSmoothers());
    std::ranges::stable_sort(*all, {}, &SmootherKind::rank);
    return all;
  }();
  return *kinds;
}

absl::Status CheckSmoother(const SmootherKind& kind, const Model& model) {
  if (OwnFilterOf(kind, model) == nullptr) RETURN_IF_ERROR(RequireProperStart(model));
  return kind.check == nullptr ? absl::OkStatus() : kind.check(model);
}

const FilterKind* OwnFilterOf(const SmootherKind& kind, const Model& model) {
  return kind.own_filter == nullptr ? nullptr : kind.own_filter(model);
}

absl::StatusOr<SmootherMethod> SmootherMethod::Create(
    const SmootherKind& kind, const std::shared_ptr<const BoundModel>& bound,
    const FilterKind& filter, const FilterOptions& options) {
  SmootherMethod method;
  method.kind_ = &kind;
  if (filter.family != FilterKind::kParticle || kind.family == SmootherKind::kFixedLag) {
    ASSIGN_OR_RETURN(method.filter_, FilterMethod::Create(filter, bound, options));
    return method;
  }
  ASSIGN_OR_RETURN(method.pairing_, PairingPlan::Create(bound, filter, options));
  method.filter_ = method.pairing_->method;
  for (const Series::Group& group : bound->series().groups) {
    const bool at_start = bound->plan().timeline.StepsTo(group.begin).size() == 0;
    if (at_start && kind.family == SmootherKind::kMostProbable)
      RETURN_IF_ERROR(method.pairing_->density.log_initial.status());
  }
  return method;
}

double SmootherMethod::Work(const SmoothOptions& options) const {
  const double rows = filter_->bound().series().rows(), entries = options.reported.size();
  const double particles = filter_->random() ? options.particles : 1;
  double each = 5 + entries;
  // The most probable path tries every pair of particles.
  if (pairing_)
    each += kind_->pairing_work * (kind_->family == SmootherKind::kMostProbable ? particles : 1);
  return (filter_->random() ? 1 : 5) * filter_->Work(options.particles) +
         rows * (particles * each + entries * (1000 + 100.0 * options.paths));
}

double SmootherMethod::Bytes(const SmoothOptions& options) const {
  const double rows = LongestGroup(filter_->bound(), Sequence::kRows),
               entries = options.reported.size();
  const double particles = (filter_->random() ? options.particles : 1) + 32;
  if (kind_->family == SmootherKind::kFixedLag) {
    return 2 * filter_->Bytes(options.particles) + (std::min<double>(rows, options.lag) + 1) *
                                                       particles *
                                                       (sizeof(int32_t) + entries * sizeof(double));
  }
  // The rows are held as they are found, and again as events.
  const double results =
      3 * rows *
      (100 +
       entries * (sizeof(Summary) +
                  (4.0 * options.paths + (options.covariance ? entries : 0)) * sizeof(double)));
  // A smoother that iterates holds the beliefs of two passes as well.
  if (!pairing_)
    return results + (filter_->accuracy() == Accuracy::kApproximate ? 1.5 : 1) *
                         PathSamplerBytes(*filter_, 1, 0);
  return results + 4 * filter_->Bytes(options.particles) +
         rows * particles *
             (sizeof(int32_t) + (filter_->bound().plan().columns + 1) * sizeof(double));
}

}  // namespace motes
