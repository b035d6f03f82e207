#include "core/filter/method.h"

#include <algorithm>
#include <optional>

#include "absl/strings/str_cat.h"
#include "core/filter/finite/forward_filter.h"
#include "core/filter/gaussian/ensemble_filter.h"
#include "core/filter/gaussian/kalman_filter.h"
#include "core/filter/particle_filter.h"
#include "core/language/forms/form.h"
#include "core/language/forms/gaussian.h"
#include "core/language/forms/guided.h"
#include "core/language/forms/lookahead.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;
using Made = absl::StatusOr<std::shared_ptr<const FilterMethod>>;

// For each particle and row.
constexpr double kHilbertWork = 25;
constexpr double kFirstStageWork = 10;
constexpr double kMoveWork = 15;

class ParticleMethod final : public FilterMethod {
 public:
  static Made Create(const FilterKind& kind, const Bound& bound, const FilterOptions& options) {
    auto method = std::make_shared<ParticleMethod>(kind, bound, options);
    if (kind.name == "guided" || kind.name == "auxiliary") {
      absl::StatusOr<Model> guided = Guide(bound->model());
      if (!guided.ok() && (kind.name == "guided" || bound->model().proposal))
        return guided.status();
      if (guided.ok()) method->followed_ = bound->With(*std::move(guided));
    }
    if (kind.name == "auxiliary") {
      ASSIGN_OR_RETURN(Model ahead, LookAhead(bound->model()));
      method->ahead_ = bound->With(std::move(ahead));
      method->lookahead_.emplace(*method->ahead_, ProjectorPlan::Options());
    }
    if (options.moves > 0) method->moves_.emplace(*method->followed_, ProjectorPlan::Options());
    return method;
  }

  ParticleMethod(const FilterKind& kind, const Bound& bound, const FilterOptions& options)
      : FilterMethod(kind, bound, options), followed_(bound) {}

  const BoundModel& followed() const override { return *followed_; }

  std::unique_ptr<Filter> Make(int64_t particles, Executor& executor) const override {
    FilterOptions sized = options();
    sized.particles = particles;
    return std::make_unique<ParticleFilter>(
        *followed_, sized, executor,
        ParticleAids{lookahead_ ? &*lookahead_ : nullptr, moves_ ? &*moves_ : nullptr});
  }

  double Work(int64_t particles) const override {
    const double rows = bound().series().rows();
    double work = followed_->work_per_particle();
    if (options().evenness == Evenness::kLattice && followed_->plan().sole_moving_state) work *= 2;
    if (options().evenness == Evenness::kSequence) work += rows * kHilbertWork;
    if (lookahead_) work += lookahead_->work() + rows * kFirstStageWork;
    if (moves_) work += options().moves * (moves_->work() + rows * kMoveWork);
    return work * (random() ? particles : 1);
  }

  int64_t Bytes(int64_t particles) const override {
    const int copies = 1 + (lookahead_ ? 2 : 0) + (moves_ ? 2 : 0) +
                       (options().evenness == Evenness::kSequence ? 1 : 0);
    return copies * followed_->bytes_per_particle() * (random() ? particles : 1);
  }

 private:
  Bound followed_, ahead_;
  std::optional<ProjectorPlan> lookahead_, moves_;
};

class KalmanMethod final : public FilterMethod {
 public:
  KalmanMethod(const FilterKind& kind, const Bound& bound)
      : FilterMethod(kind, bound, {}),
        plan_(*bound, kind.name == "kalman" ? Approximation::kNone
                      : kind.name == "ekf"  ? Approximation::kTangent
                                            : Approximation::kSigmaPoints) {}

  std::unique_ptr<Filter> Make(int64_t /*particles*/, Executor& executor) const override {
    return std::make_unique<KalmanFilter>(plan_, executor);
  }
  double Work(int64_t /*particles*/) const override { return plan_.work(); }
  int64_t Bytes(int64_t particles) const override {
    return 16 * sizeof(double) * SavedNumbers(particles);
  }
  int64_t SavedNumbers(int64_t /*particles*/) const override {
    return bound().plan().columns * (bound().plan().columns + 1);
  }

 private:
  KalmanPlan plan_;
};

class EnsembleMethod final : public FilterMethod {
 public:
  EnsembleMethod(const FilterKind& kind, const Bound& bound, const FilterOptions& options)
      : FilterMethod(kind, bound, options), plan_(*bound) {}

  std::unique_ptr<Filter> Make(int64_t particles, Executor& executor) const override {
    return std::make_unique<EnsembleFilter>(plan_, std::max<int64_t>(particles, 2), executor);
  }

  double Work(int64_t particles) const override {
    const double readings = plan_.readings->size();
    return particles * (plan_.projector->work() + bound().series().rows() * readings * 2 *
                                                      (bound().plan().columns + readings + 4));
  }

  int64_t Bytes(int64_t particles) const override {
    return particles *
           (bound().bytes_per_particle() + sizeof(double) * 2 * plan_.readings->extras.size());
  }

 private:
  EnsemblePlan plan_;
};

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

absl::Status CheckKalman(const FilterKind& kind, const Model& model, bool effects_given) {
  RETURN_IF_ERROR(kind.name == "kalman" ? RequireLinearGaussian(model, effects_given)
                                        : RequireNormalNoise(model, effects_given));
  if (CountColumns(RingsOf(model, effects_given)) > kMaxKalmanStates) {
    return RuledOut(model.clock.line,
                    absl::StrCat("the states and their lags number more than ", kMaxKalmanStates));
  }
  return kind.name == "ekf" ? RequireDerivatives(model, effects_given) : absl::OkStatus();
}

absl::Status CheckEnsemble(const Model& model) {
  if (model.whole_draw_line == 0) return RequireNormalObservations(model);
  return RuledOut(model.whole_draw_line,
                  "this gives whole numbers, which the filter's shifts would not keep whole");
}

}  // namespace

const std::vector<FilterKind>& FilterKinds() {
  static const auto* const kinds =
      new std::vector<FilterKind>{{.name = "bootstrap"},
                                  {.name = "lattice", .defaults = kLatticeFilter},
                                  {.name = "sqmc", .defaults = kSequenceFilter},
                                  {.name = "guided"},
                                  {.name = "auxiliary"},
                                  {.name = "sis", .defaults = {.ess_threshold = 0}},
                                  {"kalman", FilterKind::kKalman, Accuracy::kExact},
                                  {"hmm", FilterKind::kFinite, Accuracy::kExact},
                                  {"ekf", FilterKind::kKalman, Accuracy::kApproximate},
                                  {"ukf", FilterKind::kKalman, Accuracy::kApproximate},
                                  {"enkf", FilterKind::kEnsemble, Accuracy::kApproximate}};
  return *kinds;
}

const FilterKind* FindFilterKind(const std::string& name) {
  const auto found = std::ranges::find(FilterKinds(), name, &FilterKind::name);
  return found == FilterKinds().end() ? nullptr : &*found;
}

absl::Status CheckFilter(const FilterKind& kind, const Model& model, bool effects_given) {
  if (kind.family == FilterKind::kKalman) return CheckKalman(kind, model, effects_given);
  if (kind.family == FilterKind::kEnsemble) return CheckEnsemble(model);
  if (kind.family == FilterKind::kFinite) return Enumerate(model, effects_given).status();
  if (kind.name == "auxiliary") RETURN_IF_ERROR(LookAhead(model).status());
  if (kind.name == "guided" || (kind.name == "auxiliary" && model.proposal))
    return Guide(model).status();
  return absl::OkStatus();
}

const FilterKind* FindExactFilter(const Model& model, bool effects_given) {
  for (const FilterKind& kind : FilterKinds()) {
    if (kind.accuracy == Accuracy::kExact && CheckFilter(kind, model, effects_given).ok())
      return &kind;
  }
  return nullptr;
}

Made FilterMethod::Create(const FilterKind& kind, Bound bound, const FilterOptions& options) {
  return WithinBudget([&]() -> Made {
    if (kind.family == FilterKind::kParticle) return ParticleMethod::Create(kind, bound, options);
    if (kind.family == FilterKind::kFinite) {
      ASSIGN_OR_RETURN(FiniteChain chain, Enumerate(bound->model(), bound->effects_given()));
      return std::make_shared<FiniteMethod>(kind, bound, std::move(chain));
    }
    RETURN_IF_ERROR(CheckFilter(kind, bound->model(), bound->effects_given()));
    if (kind.family == FilterKind::kKalman) return std::make_shared<KalmanMethod>(kind, bound);
    return std::make_shared<EnsembleMethod>(kind, bound, options);
  });
}

}  // namespace motes
