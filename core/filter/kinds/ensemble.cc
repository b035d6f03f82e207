// The ensemble Kalman filter.
#include <algorithm>

#include "core/filter/gaussian/ensemble_filter.h"
#include "core/filter/method.h"
#include "core/language/forms/form.h"
#include "core/language/forms/gaussian.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

class EnsembleMethod final : public FilterMethod {
 public:
  EnsembleMethod(const FilterKind& kind, const Bound& bound, const FilterOptions& options)
      : FilterMethod(kind, bound, options), plan_(*bound) {}

  std::unique_ptr<Filter> Make(int64_t particles, Executor& executor) const override {
    return std::make_unique<EnsembleFilter>(plan_, std::max<int64_t>(particles, 2), executor);
  }

  double Work(int64_t particles) const override {
    const double readings = plan_.readings->size();
    return particles * (plan_.propagator->work() + bound().series().rows() * readings * 2 *
                                                       (bound().plan().columns + readings + 4));
  }

  int64_t Bytes(int64_t particles) const override {
    return particles *
           (bound().bytes_per_particle() + sizeof(double) * 2 * plan_.readings->extras.size());
  }

 private:
  EnsemblePlan plan_;
};

absl::Status Check(const Model& model, bool /*effects_given*/) {
  if (model.whole_draw_line == 0) return RequireNormalObservations(model);
  return RuledOut(model.whole_draw_line,
                  "this gives whole numbers, which the filter's shifts would not keep whole");
}

MadeFilter Make(const FilterKind& kind, const Bound& bound, const FilterOptions& options) {
  RETURN_IF_ERROR(Check(bound->model(), bound->effects_given()));
  return std::make_shared<EnsembleMethod>(kind, bound, options);
}

}  // namespace

std::vector<FilterKind> EnsembleFilters() {
  return {{"enkf", FilterKind::kEnsemble, Accuracy::kApproximate, {}, Check, Make}};
}

}  // namespace motes
