// The maximize job: maximum likelihood, with standard errors and profiles.
#include "core/infer/optimize/maximize.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/infer/propriety.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/optimizer_kind.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/stages/checks.h"
#include "core/job/stages/search.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostIterations = 100'000;

v1::Profile ProfileMessage(const Profile& profile, bool exact) {
  v1::Profile message;
  message.mutable_values()->Assign(profile.values.begin(), profile.values.end());
  message.mutable_log_likelihood()->Assign(profile.log_likelihoods.begin(),
                                           profile.log_likelihoods.end());
  if (!exact)
    message.mutable_log_likelihood_standard_error()->Assign(profile.errors.begin(),
                                                            profile.errors.end());
  if (profile.lower) message.set_lower_95(*profile.lower);
  if (profile.upper) message.set_upper_95(*profile.upper);
  return message;
}

v1::ParameterSummary EstimateMessage(const Maximum::Estimate& estimate) {
  v1::ParameterSummary message;
  message.set_estimate(estimate.value);
  if (!estimate.standard_error) return message;
  message.set_standard_error(*estimate.standard_error);
  message.set_lower_95(*estimate.lower);
  message.set_upper_95(*estimate.upper);
  return message;
}

// The coordinate of a parameter that a profile can hold still.
absl::StatusOr<int> CoordinateOf(const Posterior& posterior, const std::string& name) {
  const Model& model = *posterior.model;
  ASSIGN_OR_RETURN(const int index, FindParameter(model, name, "profile"));
  if (std::ranges::count(posterior.parameters.free(), index) == 0)
    return absl::InvalidArgumentError("profile: '" + name +
                                      "' is fixed, by --set or for want of a prior");
  for (const Prior& prior : model.priors) {
    for (const Prior::Element& element : prior.elements) {
      if (element.index != index ||
          (prior.support == Prior::kInterval && model.graph.ConstantValue(element.lower) &&
           model.graph.ConstantValue(element.upper)))
        continue;
      return absl::InvalidArgumentError(
          absl::StrCat("profile: the range of '", name, "' depends on other parameters (line ",
                       prior.line, "); maximize at each of some values with --set instead"));
    }
  }
  const auto& coordinates = posterior.parameters.coordinates();
  return static_cast<int>(std::ranges::find(coordinates, index, &PriorSpace::Coordinate::index) -
                          coordinates.begin());
}

const char* PhaseName(const MaximizeState& state, bool ended) {
  if (state.phase == MaximizeState::kOptimizing) return "climbing";
  const bool profiling =
      !state.profile_points.empty() || (state.phase == MaximizeState::kProfiling && !ended);
  return profiling ? "profiling" : "standard errors";
}

// The search finds places to start from, and the optimiser runs from each. The job saves its states
// in the messages of a fit, as release 1.0 did.
class Maximization final : public Job {
 public:
  explicit Maximization(FitProblem problem) : problem_(std::move(problem)), search_(problem_) {}

  // Makes the optimiser, and writes the number of its particles to the spec.
  absl::Status SetUp(const OptimizerKind& kind, Problem& problem,
                     const std::shared_ptr<const BoundModel>& bound) {
    v1::JobSpec& spec = problem.spec;
    method_ = kind.name;
    const std::optional<int64_t> particles =
        spec.has_particles() ? std::optional<int64_t>(spec.particles()) : std::nullopt;
    ASSIGN_OR_RETURN(optimizer_, kind.make(problem_, bound, particles));
    if (optimizer_->particles() > 0) spec.set_particles(optimizer_->particles());
    maximizing_.emplace(MaximizeProblem{problem_, *optimizer_});
    if (spec.maximize().has_iterations()) maximizing_->iterations = spec.maximize().iterations();
    for (const std::string& name : spec.maximize().profile()) {
      ASSIGN_OR_RETURN(const int coordinate, CoordinateOf(problem_.posterior, name));
      if (std::ranges::count(maximizing_->profiled, coordinate) == 0)
        maximizing_->profiled.push_back(coordinate);
    }
    ASSIGN_OR_RETURN(task_bytes_, TaskBytes(problem, problem_, optimizer_->bytes()));
    return absl::OkStatus();
  }

  int64_t task_bytes() const override { return task_bytes_; }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    StageContext context = {.log = log, .executor = executor};
    ASSIGN_OR_RETURN(context.job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(context.tasks, ParseStates<saved::FitJobTask>(ended));
    const absl::Status planned = Plan(context);
    if (!planned.ok()) return ExplainFailure(problem_, planned, context);
    if (executor.Cancelled()) return absl::CancelledError("cancelled");
    return std::move(context).Finish();
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::FitJob>(state));
    ASSIGN_OR_RETURN(auto task, ParseState<saved::FitJobTask>(start));
    ASSIGN_OR_RETURN(std::vector<v1::Event> events, task.has_chain()
                                                        ? search_.Run(job, task, worker)
                                                        : Optimize(job, task, worker));
    if (worker.Cancelled()) return absl::CancelledError("cancelled");
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  absl::StatusOr<std::string> Extend(const std::string& /*state*/,
                                     const v1::Extension& /*extension*/) const override {
    return FitStage::OnlyChainsExtend();
  }

 private:
  absl::Status Plan(StageContext& context) const {
    if (!context.job.has_maximize()) {
      RETURN_IF_ERROR(search_.Plan(context));
      if (!context.tasks.empty()) return absl::OkStatus();
    }
    auto state = RestoreAs<MaximizeState>(context.job.maximize());
    auto ended = context.TakeTasks<MaximizeTask>(&saved::FitJobTask::mutable_maximize);
    ASSIGN_OR_RETURN(const MaximizeRound planned,
                     PlanMaximize(*maximizing_, RestoreAs<FitState>(context.job.fit()), state,
                                  std::move(ended), context.executor));
    SaveTo(state, *context.job.mutable_maximize());
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_maximize);
    context.round.progress = ProgressOf(PhaseName(state, planned.result.has_value()),
                                        planned.result ? 1 : planned.progress);
    if (planned.result)
      Check(state, context.round.result.emplace(Conclude(state, *planned.result)),
            context.executor);
    return absl::OkStatus();
  }

  FitStage::Events Optimize(const saved::FitJob& job, saved::FitJobTask& task,
                            Executor& executor) const {
    auto part = RestoreAs<MaximizeTask>(task.maximize());
    const DrawBatch visits =
        RunMaximizeTask(*maximizing_, RestoreAs<MaximizeState>(job.maximize()), part, executor);
    SaveTo(part, *task.mutable_maximize());
    return DrawEvents(problem_.posterior, visits);
  }

  void Check(const MaximizeState& state, v1::Result& result, Executor& executor) const {
    const Replay estimate = ReplayAt(problem_, state.shape.centre, state.particles);
    CheckStepAt(problem_, {&estimate, 1}, /*filter_runs=*/0, result, executor);
    // The optimiser's particles or the filter's may be guided, which adds sites to the model's own.
    const Model* own = optimizer_->followed();
    const Model& filtered = problem_.posterior.estimator().method().followed().model();
    ReportFailures(own != nullptr && own->sites.size() > filtered.sites.size() ? *own : filtered,
                   state.effort, result);
  }

  v1::Result Conclude(const MaximizeState& state, const Maximum& maximum) const {
    const Posterior& posterior = problem_.posterior;
    const bool exact = posterior.marginal->exact();
    v1::Result result;
    for (size_t j = 0; j < maximum.parameters.size(); ++j) {
      result.mutable_names()->add_parameters(NameOfFree(posterior, j));
      (*result.mutable_parameters())[NameOfFree(posterior, j)] =
          EstimateMessage(maximum.parameters[j]);
    }
    result.set_log_likelihood(state.log_likelihood);
    if (!exact) result.set_log_likelihood_standard_error(state.error);
    ReportAccuracy(method_, posterior.marginal->method(), result);
    if (result.accuracy() == "exact" && optimizer_->particles() > 0)
      result.set_accuracy("monte_carlo");
    result.mutable_warnings()->Add(maximum.warnings.begin(), maximum.warnings.end());

    v1::MaximumReport& report = *result.mutable_maximum();
    report.set_converged(maximum.converged);
    ReportFilter(posterior.marginal->method(), state.particles, report);
    report.mutable_covariance()->Assign(maximum.covariance.begin(), maximum.covariance.end());
    report.mutable_score()->Assign(state.derivatives.score.begin(), state.derivatives.score.end());
    report.mutable_information()->Assign(state.derivatives.information.begin(),
                                         state.derivatives.information.end());
    for (const OptimizerRun& run : state.starts) {
      v1::MaximumReport::Start& start = *report.add_starts();
      const std::vector<double> values = FreeValues(posterior, run.Position());
      for (size_t j = 0; j < values.size(); ++j)
        (*start.mutable_parameters())[NameOfFree(posterior, j)] = values[j];
      start.set_log_likelihood(run.log_likelihood);
      if (!exact) start.set_log_likelihood_standard_error(run.error);
      start.set_iterations(run.iteration);
    }
    for (size_t i = 0; i < maximum.profiles.size(); ++i) {
      const int index = posterior.parameters.coordinates()[maximizing_->profiled[i]].index;
      (*report.mutable_profiles())[posterior.model->parameters[index].name] =
          ProfileMessage(maximum.profiles[i], exact);
    }
    return result;
  }

  const FitProblem problem_;
  const SearchStage search_;
  std::string method_;
  int64_t task_bytes_ = 0;
  std::unique_ptr<Optimizer> optimizer_;
  std::optional<MaximizeProblem> maximizing_;
};

absl::StatusOr<std::string> DefaultMethod(Problem problem) {
  if (AsksForResampling(problem.spec) || !problem.spec.maximize().filter().empty()) return "search";
  ASSIGN_OR_RETURN(
      const BoundPosterior made,
      PosteriorOf(problem, {"search"}, *problem.spec.mutable_maximize()->mutable_filter(), false));
  return made.posterior.marginal->exact() ? "search" : "if2";
}

MadeJob MakeMaximize(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  v1::MaximizeSettings& settings = *spec.mutable_maximize();
  RETURN_IF_ERROR(RefuseSettings(spec, {"keep"}, "a maximisation, which reports no states"));
  if (spec.method().empty()) {
    ASSIGN_OR_RETURN(*spec.mutable_method(), DefaultMethod(problem));
  }
  ASSIGN_OR_RETURN(const OptimizerKind* method, ChooseOptimizer(problem));
  ASSIGN_OR_RETURN(BoundPosterior made,
                   PosteriorOf(problem, *method, *settings.mutable_filter(), false));
  ASSIGN_OR_RETURN(FitOptions options,
                   OptionsOf(problem, *method, made.posterior, settings.start()));
  if (!settings.has_starts())
    settings.set_starts(settings.has_iterations() && settings.iterations() == 0 ? 1
                                                                                : options.chains);
  RETURN_IF_ERROR(CheckRange("starts", options.chains = settings.starts(), 1, kMaxChains));
  RETURN_IF_ERROR(CheckRange("iterations", settings.iterations(), 0, kMostIterations));
  RETURN_IF_ERROR(CheckRange("the number of free parameters", made.posterior.parameters.dimension(),
                             1, kMaxMaximized));
  RETURN_IF_ERROR(options.Validate(made.posterior));
  auto job =
      std::make_unique<Maximization>(FitProblem{std::move(made.posterior), std::move(options)});
  RETURN_IF_ERROR(job->SetUp(*method, problem, made.bound));
  return job;
}

}  // namespace

std::vector<JobKind> MaximizeJobs() { return {{v1::JobSpec::kMaximize, MakeMaximize}}; }

}  // namespace motes
