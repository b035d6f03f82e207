// The Kalman filter, and its extended and unscented forms.
#include "absl/strings/str_cat.h"
#include "core/filter/gaussian/kalman_filter.h"
#include "core/filter/method.h"
#include "core/language/forms/form.h"
#include "core/language/forms/form_cache.h"
#include "core/language/forms/gaussian.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

class KalmanMethod final : public FilterMethod {
 public:
  KalmanMethod(const FilterKind& kind, const Bound& bound, Approximation approximation)
      : FilterMethod(kind, bound, {}), plan_(*bound, approximation) {}

  std::unique_ptr<Filter> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<KalmanFilter>(plan_, executor);
  }
  double Work(int64_t /*particles*/) const override { return plan_.work(); }
  int64_t Bytes(int64_t particles) const override {
    return 32 * sizeof(double) * SavedNumbers(particles);
  }
  int64_t SavedNumbers(int64_t /*particles*/) const override {
    const size_t states = bound().plan().columns;
    return static_cast<int64_t>(Belief::PackedSize(states) +
                                states * bound().model().diffuse_draws.size());
  }

 private:
  KalmanPlan plan_;
};

absl::Status RequireDerivatives(const Model& model, bool effects_given) {
  return WithinBudget([&] {
    Graph graph = model.graph;
    Workspace workspace(graph);
    Differentiator derivatives(workspace, RandomLeaves(graph, effects_given));
    for (const Block* block : {&model.draw_effects, &model.initial, &model.step}) {
      if (effects_given && block == &model.draw_effects) continue;
      for (const Assignment& state : block->assignments) derivatives.Of(state.value);
    }
    for (const Score& score : model.observe.scores) {
      for (const NodeId mean : score.means) derivatives.Of(mean);
    }
    return absl::OkStatus();
  });
}

absl::Status RequireLinear(const Model& model) {
  return RequireLinearGaussian(model, /*effects_given=*/false);
}

template <Approximation kApproximation>
absl::Status Check(const Model& model, bool effects_given) {
  // A linear model has all that the approximations need.
  const absl::Status linear = effects_given ? RequireLinearGaussian(model, effects_given)
                                            : FormCache::CopyOf(RequireLinear, model);
  if (!linear.ok())
    RETURN_IF_ERROR(
        kApproximation == Approximation::kNone ? linear : RequireNormalNoise(model, effects_given));
  if (CountColumns(RingsOf(model, effects_given)) > kMaxKalmanStates) {
    return RuledOut(model.clock.line,
                    absl::StrCat("the states and their lags number more than ", kMaxKalmanStates));
  }
  return kApproximation == Approximation::kTangent && !linear.ok()
             ? RequireDerivatives(model, effects_given)
             : absl::OkStatus();
}

template <Approximation kApproximation>
MadeFilter Make(const FilterKind& kind, const Bound& bound, const FilterOptions& /*options*/) {
  RETURN_IF_ERROR(Check<kApproximation>(bound->model(), bound->effects_given()));
  return std::make_shared<KalmanMethod>(kind, bound, kApproximation);
}

template <Approximation kApproximation>
FilterKind Kind(const char* name, Accuracy accuracy) {
  return {name,
          FilterKind::kKalman,
          accuracy,
          {},
          Check<kApproximation>,
          Make<kApproximation>,
          /*takes_diffuse_start=*/kApproximation != Approximation::kSigmaPoints};
}

}  // namespace

std::vector<FilterKind> KalmanFilters() {
  return {Kind<Approximation::kNone>("kalman", Accuracy::kExact),
          Kind<Approximation::kTangent>("ekf", Accuracy::kApproximate),
          Kind<Approximation::kSigmaPoints>("ukf", Accuracy::kApproximate)};
}

}  // namespace motes
