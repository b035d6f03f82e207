// The forward algorithm, for states with finitely many values.
#include <utility>

#include "core/filter/finite/forward_filter.h"
#include "core/filter/method.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

class FiniteMethod final : public FilterMethod {
 public:
  FiniteMethod(const FilterKind& kind, const Bound& bound, FiniteChain chain)
      : FilterMethod(kind, bound, {}), plan_(*bound, std::move(chain)) {}

  std::unique_ptr<Filter> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<ForwardFilter>(plan_, executor);
  }
  double Work(int64_t /*particles*/) const override { return plan_.work(); }
  int64_t Bytes(int64_t /*particles*/) const override {
    return plan_.states() * bound().bytes_per_particle() + 2 * sizeof(double) * plan_.step.count;
  }
  int64_t SavedNumbers(int64_t /*particles*/) const override { return plan_.states(); }

 private:
  FinitePlan plan_;
};

absl::Status Check(const Model& model, bool effects_given) {
  return Enumerate(model, effects_given).status();
}

MadeFilter Make(const FilterKind& kind, const Bound& bound, const FilterOptions& /*options*/) {
  ASSIGN_OR_RETURN(FiniteChain chain, Enumerate(bound->model(), bound->effects_given()));
  return std::make_shared<FiniteMethod>(kind, bound, std::move(chain));
}

}  // namespace

std::vector<FilterKind> FiniteFilters() {
  return {{"hmm", FilterKind::kFinite, Accuracy::kExact, {}, Check, Make}};
}

}  // namespace motes
