#include "server/methods/fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/text.h"
#include "core/infer/fit/fit.h"
#include "server/methods/fit_messages.h"
#include "server/methods/fit_saving.h"
#include "server/status_macros.h"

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

class Fit final : public TypedMethod<saved::FitState, saved::FitTask> {
 public:
  Fit(FitProblem problem, int64_t task_bytes)
      : problem_(std::move(problem)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

 private:
  absl::StatusOr<TypedRound> Plan(saved::FitState saved, std::vector<saved::FitTask> tasks,
                                  const EventLog& log, Executor& executor) const override {
    FitState state = Restore(saved);
    std::vector<FitTask> ended;
    ended.reserve(tasks.size());
    for (const saved::FitTask& task : tasks) ended.push_back(Restore(task));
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
    TypedRound round{.state = Save(state)};
    for (const FitTask& task : planned.tasks) round.tasks.push_back(Save(task));
    for (const std::string& warning : planned.warnings)
      round.events.emplace_back().set_warning(warning);
    if (planned.convergence) round.events.push_back(ConvergenceEvent(state, planned));
    round.progress.set_phase(PhaseName(state.phase));
    round.progress.set_fraction(FitProgress(problem_, state));
    if (planned.findings) round.result = FitResult(problem_, state, planned);
    return round;
  }

  absl::StatusOr<TypedOutcome> Run(const saved::FitState& state, saved::FitTask saved,
                                   Worker& executor) const override {
    FitTask task = Restore(saved);
    ASSIGN_OR_RETURN(const DrawBlock draws, RunFitTask(problem_, Restore(state), task, executor));
    return TypedOutcome{Save(task), DrawEvents(problem_.posterior, draws)};
  }

  absl::Status Reopen(saved::FitState& saved, const v1::Extension& extension) const override {
    FitState state = Restore(saved);
    RETURN_IF_ERROR(ExtendFit(problem_, RuleOf(extension), state));
    saved = Save(state);
    return absl::OkStatus();
  }

  const FitProblem problem_;
  const int64_t task_bytes_;
};

absl::Status ResolveMethodName(v1::JobSpec& spec) {
  if (spec.method().empty()) spec.set_method("pmmh");
  if (spec.method() == "pmmh") return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "method: fit has no method ", data::Quote(spec.method()), "; its method is 'pmmh'"));
}

// A count of particles that the user brings is most likely one for the bootstrap filter.
absl::StatusOr<FilterOptions> ResolveFilter(const BoundModel& bound, v1::JobSpec& spec) {
  std::string& name = *spec.mutable_fit()->mutable_filter();
  if (name.empty()) {
    const bool free = !spec.has_particles() && spec.resampling().empty();
    name = free && LatticePays(bound) ? "lattice" : "bootstrap";
  }
  if (name == "bootstrap") return ResolveFilterOptions(spec);
  if (name == "lattice") return ResolveFilterOptions(spec, kLatticeFilter);
  return absl::InvalidArgumentError("filter: unknown filter " + data::Quote(name) +
                                    "; a fit runs on 'bootstrap' or 'lattice'");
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
  RETURN_IF_ERROR(RefuseSettings(problem.spec, {"keep"}, "fit"));
  RETURN_IF_ERROR(ResolveMethodName(problem.spec));
  ASSIGN_OR_RETURN(const PartialValues fixed, GivenParameters(problem));
  ASSIGN_OR_RETURN(const std::shared_ptr<const BoundModel> bound, Bind(problem, Purpose::kFilter));
  ASSIGN_OR_RETURN(const FilterOptions filter, ResolveFilter(*bound, problem.spec));
  ASSIGN_OR_RETURN(Posterior posterior,
                   Posterior::ByParticles(problem.model, problem.series, bound, fixed, filter));
  ASSIGN_OR_RETURN(FitOptions options, OptionsOf(problem.spec, posterior));
  problem.spec.mutable_fit()->set_chains(options.chains);

  RETURN_IF_ERROR(CheckMemory(problem, *bound, options.particles.value_or(kMaxLanes)));
  // A chain that chooses its particles holds a filter for each rung of its ParticleRule.
  const int64_t filters = options.particles ? 1 : 4;
  options.most_particles =
      std::min(kMaxParticles,
               problem.memory_limit / std::max<int64_t>(1, filters * bound->bytes_per_particle()));
  FitProblem fit{std::move(posterior), std::move(options)};
  const int64_t task_bytes = filters * FilterBytes(*bound, MostParticles(fit));
  return std::make_unique<Fit>(std::move(fit), task_bytes);
}

}  // namespace motes::server
