#include "server/methods/fit.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/data/text.h"
#include "core/infer/fit/fit.h"
#include "core/status_macros.h"
#include "server/methods/choice.h"
#include "server/methods/fit_messages.h"
#include "server/methods/fit_saving.h"
#include "server/methods/fit_states.h"
#include "server/methods/rows.h"

namespace motes::server {
namespace {

// FitSettings and Extension name these fields alike.
template <typename Settings>
StoppingRule RuleOf(const Settings& settings) {
  StoppingRule rule;
  if (settings.has_iterations()) rule.iterations = settings.iterations();
  if (settings.has_target_ess()) rule.target_ess = settings.target_ess();
  if (settings.has_max_iterations()) rule.max_iterations = settings.max_iterations();
  return rule;
}

const char* PhaseName(FitState::Phase phase) {
  if (phase <= FitState::kSearching) return "search";
  return phase == FitState::kWarmingUp ? "warm-up" : "sampling";
}

class Fit final : public TypedMethod<saved::FitJob, saved::FitJobTask> {
 public:
  Fit(FitProblem problem, FitStates states, int64_t task_bytes)
      : problem_(std::move(problem)), states_(std::move(states)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

 private:
  absl::StatusOr<TypedRound> Plan(saved::FitJob job, std::vector<saved::FitJobTask> tasks,
                                  const EventLog& log, Executor& executor) const override {
    if (job.has_result()) return AddStates(std::move(job), std::move(tasks));
    FitState state = Restore(job.fit());
    std::vector<FitTask> ended;
    ended.reserve(tasks.size());
    for (const saved::FitJobTask& task : tasks) ended.push_back(Restore(task.chain()));
    const auto scan = [&](absl::FunctionRef<void(const DrawBlock&)> visit) {
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
      return log.Scan(v1::Event::kDraws, [&](const v1::Event& event) {
        if (!event.draws().warmup()) visit(ReadDraws(problem_.posterior, event.draws()));
      });
    };
    ASSIGN_OR_RETURN(const FitRound planned, PlanFit(problem_, state, std::move(ended), scan));
    return RoundMessages(state, planned);
  }

  TypedRound RoundMessages(const FitState& state, const FitRound& planned) const {
    TypedRound round;
    *round.state.mutable_fit() = Save(state);
    for (const FitTask& task : planned.tasks)
      *round.tasks.emplace_back().mutable_chain() = Save(task);
    for (const std::string& warning : planned.warnings)
      round.events.emplace_back().set_warning(warning);
    if (planned.convergence) round.events.push_back(ConvergenceEvent(state, planned));
    round.progress = ProgressOf(PhaseName(state.phase), FitProgress(problem_, state));
    if (!planned.findings) return round;
    v1::Result result = FitResult(problem_, state, planned);
    for (saved::PathTask& task : states_.Plan(state, result))
      *round.tasks.emplace_back().mutable_paths() = std::move(task);
    if (round.tasks.empty()) {
      round.result = std::move(result);
    } else {
      *round.state.mutable_result() = std::move(result);
      round.progress.set_phase("drawing paths");
    }
    return round;
  }

  TypedRound AddStates(saved::FitJob job, std::vector<saved::FitJobTask> tasks) const {
    std::vector<saved::PathTask> drawn;
    drawn.reserve(tasks.size());
    for (saved::FitJobTask& task : tasks) drawn.push_back(std::move(*task.mutable_paths()));
    states_.Conclude(drawn, job);
    TypedRound round{.progress = ProgressOf("drawing paths", 1),
                     .result = std::move(*job.mutable_result())};
    job.clear_result();
    round.state = std::move(job);
    return round;
  }

  absl::StatusOr<TypedOutcome> Run(const saved::FitJob& job, saved::FitJobTask saved,
                                   Worker& executor) const override {
    if (saved.has_paths()) {
      RETURN_IF_ERROR(states_.Run(*saved.mutable_paths(), executor));
      return TypedOutcome{std::move(saved)};
    }
    FitTask task = Restore(saved.chain());
    ASSIGN_OR_RETURN(const DrawBlock draws,
                     RunFitTask(problem_, Restore(job.fit()), task, executor));
    *saved.mutable_chain() = Save(task);
    return TypedOutcome{std::move(saved), DrawEvents(problem_.posterior, draws)};
  }

  absl::Status Reopen(saved::FitJob& job, const v1::Extension& extension) const override {
    FitState state = Restore(job.fit());
    RETURN_IF_ERROR(ExtendFit(problem_, RuleOf(extension), state));
    *job.mutable_fit() = Save(state);
    job.clear_ends();
    return absl::OkStatus();
  }

  const FitProblem problem_;
  const FitStates states_;
  const int64_t task_bytes_;
};

absl::Status ResolveMethodName(v1::JobSpec& spec) {
  if (spec.method().empty()) spec.set_method("pmmh");
  if (spec.method() == "pmmh") return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "method: fit has no method ", data::Quote(spec.method()), "; its method is 'pmmh'"));
}

// A count of particles that the user brings is most likely one for the bootstrap filter.
absl::StatusOr<std::string> DefaultFilter(const Problem& problem, const BoundModel& bound) {
  const v1::JobSpec& spec = problem.spec;
  if (spec.has_particles() || !spec.resampling().empty() || spec.moves() != 0) return "bootstrap";
  bool draws = !bound.deterministic();
  if (!problem.model->effects.empty()) {
    ASSIGN_OR_RETURN(const auto given, BoundModel::Create(problem.model, problem.series,
                                                          Purpose::kFilterGivenEffects));
    draws = !given->deterministic();
  }
  const FilterKind* exact = draws && !spec.has_ess_threshold()
                                ? FindExactFilter(*problem.model, /*effects_given=*/true)
                                : nullptr;
  if (exact != nullptr) return exact->name;
  return LatticePays(bound) ? "lattice" : "bootstrap";
}

absl::StatusOr<Posterior> PosteriorOf(Problem& problem) {
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  ASSIGN_OR_RETURN(const std::shared_ptr<const BoundModel> bound, Bind(problem, Purpose::kFilter));
  std::string& name = *problem.spec.mutable_fit()->mutable_filter();
  if (name.empty()) {
    ASSIGN_OR_RETURN(name, DefaultFilter(problem, *bound));
  }
  ASSIGN_OR_RETURN(const FilterKind* kind,
                   ChooseFilter(*problem.model, name, "filter", /*effects_given=*/true));
  ASSIGN_OR_RETURN(const FilterOptions options, ResolveFilterOptions(*kind, problem));
  return Posterior::ByFilter(problem.model, problem.series, bound, fixed, *kind, options);
}

absl::StatusOr<PartialValues> ValuesOf(const Model& model,
                                       const google::protobuf::Map<std::string, double>& named,
                                       const std::string& setting) {
  if (named.empty()) return PartialValues();
  return PlaceValues(model, {named.begin(), named.end()}, setting);
}

absl::StatusOr<FitOptions> OptionsOf(const v1::JobSpec& spec, const Posterior& posterior) {
  const v1::FitSettings& settings = spec.fit();
  const Model& model = *posterior.model;
  FitOptions options{.seed = spec.seed(), .stop = RuleOf(settings), .task_work = kTaskWork};
  if (settings.has_chains()) options.chains = settings.chains();
  if (settings.has_warmup()) options.warmup = settings.warmup();
  if (spec.has_particles()) options.particles = spec.particles();
  ASSIGN_OR_RETURN(options.start, ValuesOf(model, settings.start(), "start"));
  ASSIGN_OR_RETURN(options.proposal_sd, ValuesOf(model, settings.proposal_sd(), "proposal_sd"));
  if (settings.has_default_proposal_sd()) {
    options.proposal_sd.resize(model.parameters.size());
    for (const int index : posterior.parameters.free()) {
      if (!options.proposal_sd[index]) options.proposal_sd[index] = settings.default_proposal_sd();
    }
  }
  RETURN_IF_ERROR(options.Validate(posterior));
  return options;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeFit(Problem& problem) {
  RETURN_IF_ERROR(ResolveMethodName(problem.spec));
  ASSIGN_OR_RETURN(Posterior posterior, PosteriorOf(problem));
  ASSIGN_OR_RETURN(FitOptions options, OptionsOf(problem.spec, posterior));
  ASSIGN_OR_RETURN(FitStates states, FitStates::Create(problem, posterior));
  options.replays = states.replays();
  problem.spec.mutable_fit()->set_chains(options.chains);

  const auto bytes = [marginal = posterior.marginal,
                      chains = posterior.estimator().shared_method()](int64_t particles) {
    return std::max(marginal->method().Bytes(particles), chains->Bytes(particles));
  };
  const int64_t least = options.particles.value_or(kMaxLanes);
  RETURN_IF_ERROR(CheckFilterMemory(problem, bytes(least), least));
  // A chain that chooses its particles holds a filter for each rung of its ParticleRule.
  const int64_t filters = options.particles ? 1 : 4;
  options.most_particles = std::min(
      kMaxParticles, problem.memory_limit / std::max<int64_t>(1, filters * (bytes(2) - bytes(1))));
  FitProblem fit{std::move(posterior), std::move(options)};
  const int64_t task_bytes = std::max(filters * bytes(MostParticles(fit)), states.Bytes(least));
  return std::make_unique<Fit>(std::move(fit), std::move(states), task_bytes);
}

}  // namespace motes::server
