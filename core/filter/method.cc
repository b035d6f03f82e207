#include "core/filter/method.h"

#include <algorithm>
#include <tuple>

#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {

const std::vector<FilterKind>& FilterKinds() {
  static const auto* const kinds = [] {
    auto* all = new std::vector(CollectFilters());
    std::ranges::stable_sort(*all, {}, [](const FilterKind& kind) {
      return std::tuple(kind.family != FilterKind::kParticle, kind.accuracy, kind.family);
    });
    return all;
  }();
  return *kinds;
}

const FilterKind* FindFilterKind(const std::string& name) {
  const auto found = std::ranges::find(FilterKinds(), name, &FilterKind::name);
  return found == FilterKinds().end() ? nullptr : &*found;
}

absl::Status CheckFilter(const FilterKind& kind, const Model& model, bool effects_given) {
  if (!kind.takes_diffuse_start) RETURN_IF_ERROR(RequireProperStart(model));
  return kind.check == nullptr ? absl::OkStatus() : kind.check(model, effects_given);
}

const FilterKind* FindExactFilter(const Model& model, bool effects_given) {
  for (const FilterKind& kind : FilterKinds()) {
    if (kind.accuracy == Accuracy::kExact && CheckFilter(kind, model, effects_given).ok())
      return &kind;
  }
  return nullptr;
}

const FilterKind* FindNeededGaussianFilter(const Model& model, bool effects_given) {
  if (model.diffuse_line == 0 && !model.observes_exactly) return nullptr;
  for (const char* name : {"kalman", "ekf", "ukf"}) {
    if (CheckFilter(*FindFilterKind(name), model, effects_given).ok()) return FindFilterKind(name);
  }
  return nullptr;
}

MadeFilter FilterMethod::Create(const FilterKind& kind,
                                const std::shared_ptr<const BoundModel>& bound,
                                const FilterOptions& options) {
  if (!kind.takes_diffuse_start) RETURN_IF_ERROR(RequireProperStart(bound->model()));
  return WithinBudget([&] { return kind.make(kind, bound, options); });
}

}  // namespace motes
