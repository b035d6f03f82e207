// The Laplace approximation of the whole path, and the particle filter that it guides.
#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/filter/laplace/laplace_filter.h"
#include "core/filter/laplace/twisting.h"
#include "core/filter/particle/particle_method.h"
#include "core/language/forms/form.h"
#include "core/language/forms/standardized.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

class LaplaceMethod final : public FilterMethod {
 public:
  LaplaceMethod(const FilterKind& kind, const Bound& bound, Model normal)
      : FilterMethod(kind, bound, {}),
        plan_(*bound, std::move(normal)),
        graph_(bound->model().graph),
        outputs_(graph_, *bound) {}

  std::unique_ptr<Filter> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<LaplaceFilter>(plan_, outputs_, executor);
  }
  double Work(int64_t /*particles*/) const override {
    return 2 * plan_.work() + 100.0 * bound().series().rows();
  }
  int64_t Bytes(int64_t /*particles*/) const override { return plan_.bytes(); }
  int64_t SavedNumbers(int64_t /*particles*/) const override {
    return static_cast<int64_t>(Belief::PackedSize(plan_.states));
  }

 private:
  LaplacePlan plan_;
  Graph graph_;
  OutputsPlan outputs_;
};

absl::StatusOr<Model> NormalForm(const Model& model, bool effects_given) {
  const size_t draws = std::max(DrawsUnder(model.graph, RootsOf(model.step)).size(),
                                DrawsUnder(model.graph, RootsOf(model.initial)).size());
  if (std::max<size_t>(CountColumns(RingsOf(model, effects_given)), draws) > kMaxLaplaceStates)
    return RuledOut(
        model.clock.line,
        absl::StrCat("the states and their lags, or the draws of a step, number more than ",
                     kMaxLaplaceStates));
  if (model.observes_exactly)
    return RuledOut(model.sites[model.observe.scores[0].site].line,
                    "an observation, here or below, has no noise");
  return WithinBudget([&] { return WithNormalDraws(model, effects_given); });
}

absl::Status Check(const Model& model, bool effects_given) {
  return NormalForm(model, effects_given).status();
}

MadeFilter MakeLaplace(const FilterKind& kind, const Bound& bound,
                       const FilterOptions& /*options*/) {
  ASSIGN_OR_RETURN(Model normal, NormalForm(bound->model(), bound->effects_given()));
  return std::make_shared<LaplaceMethod>(kind, bound, std::move(normal));
}

MadeFilter MakeTwisted(const FilterKind& kind, const Bound& bound, const FilterOptions& options) {
  ASSIGN_OR_RETURN(Model normal, NormalForm(bound->model(), bound->effects_given()));
  if (bound->deterministic()) return MakeParticleMethod(kind, bound, options, {});
  auto plan = std::make_unique<LaplacePlan>(*bound, std::move(normal));
  Model twisted = TwistModel(*plan);
  return MakeParticleMethod(kind, bound, options,
                            {.followed = std::move(twisted), .twisting = std::move(plan)});
}

}  // namespace

std::vector<FilterKind> LaplaceFilters() {
  return {{.name = "twisted", .check = Check, .make = MakeTwisted, .reads_ahead = true},
          {.name = "laplace",
           .family = FilterKind::kKalman,
           .accuracy = Accuracy::kApproximate,
           .check = Check,
           .make = MakeLaplace,
           .reads_ahead = true}};
}

}  // namespace motes
