#include "core/job/kinds/compare.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/infer/propriety.h"
#include "core/infer/smc/importance_sampling.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/fit_saving.h"
#include "core/job/saved/saved_series.h"
#include "core/job/text.h"
#include "core/language/compile.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr ImportanceOptions kImportance = {.halves = true};

// In order, since models may name, sort and group them differently.
std::vector<double> Observations(const Model& model, const Series& series) {
  std::vector<double> values;
  for (size_t c = 0; c < model.columns.size(); ++c) {
    if (model.columns[c].observed)
      std::ranges::copy_if(series.columns[c].values, std::back_inserter(values),
                           [](double x) { return !std::isnan(x); });
  }
  std::ranges::sort(values);
  return values;
}

absl::StatusOr<Problem> ProblemOf(const saved::ComparedFits::Fit& fit, const ModelLimits& limits) {
  const std::string& text = fit.spec().model().text();
  const Compilation compilation = CompileModel(text, limits);
  if (compilation.model == nullptr) {
    return absl::InvalidArgumentError(
        FormatErrors(compilation.errors, "the model of job " + fit.job_id(), text));
  }
  Problem problem = {.spec = fit.spec(),
                     .model = compilation.model,
                     .series = std::make_shared<const Series>(Restore(fit.series()))};
  if (problem.series->groups.empty())
    return absl::InvalidArgumentError("origin_id is not one that a comparison was given");
  return problem;
}

// The fit's own posterior and filter, with any effects integrated out.
absl::StatusOr<FitProblem> MarginalProblemOf(Problem& fit) {
  if (fit.spec.method().empty()) fit.spec.set_method("pmmh");
  ASSIGN_OR_RETURN(const SamplerKind* sampler, ChooseSampler(fit));
  ASSIGN_OR_RETURN(BoundPosterior made,
                   PosteriorOf(fit, *sampler, *fit.spec.mutable_fit()->mutable_filter(),
                               sampler->holds_effects));
  Posterior& posterior = made.posterior;
  if (posterior.parameters.dimension() == 0) {
    return absl::InvalidArgumentError(
        "a fit of effects alone cannot be compared; likelihood gives its evidence");
  }
  // A count that suits one group at a time is too few for the likelihood of them all.
  if (posterior.by_group()) fit.spec.clear_particles();
  posterior.given_effects = nullptr;
  ASSIGN_OR_RETURN(FitOptions options, OptionsOf(fit, *sampler, posterior, {}));
  return FitProblem{std::move(posterior), std::move(options)};
}

struct PreparedFit {
  std::string job_id, model_name;
  FitProblem problem;
  std::vector<double> draws;
};

class Comparing final : public TypedJob<saved::CompareJob, saved::ImportanceTask> {
 public:
  Comparing(std::vector<PreparedFit> compared, int64_t task_bytes)
      : compared_(std::move(compared)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

 private:
  absl::StatusOr<TypedRound> Plan(saved::CompareJob job, std::vector<saved::ImportanceTask> tasks,
                                  const EventLog& /*log*/, Executor& executor) const override {
    v1::Result& result = *job.mutable_result();
    TypedRound round;
    while (round.tasks.empty() && result.comparison_size() < compared_.size()) {
      const PreparedFit& candidate = compared_[result.comparison_size()];
      ImportanceState state =
          tasks.empty() ? BeginImportanceSampling(candidate.problem.posterior, candidate.draws)
                        : RestoreAs<ImportanceState>(job.importance());
      std::vector<ImportanceTask> ended;
      for (const saved::ImportanceTask& task : std::exchange(tasks, {}))
        ended.push_back(RestoreAs<ImportanceTask>(task));
      ASSIGN_OR_RETURN(const PopulationRound<ImportanceTask> planned,
                       PlanImportanceSampling(candidate.problem, kImportance, state,
                                              std::move(ended), executor));
      if (planned.sample) CheckPropriety(candidate, *planned.sample, result, executor);
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
      round.progress =
          ProgressOf("weighing", (result.comparison_size() + planned.progress) / compared_.size());
      for (const ImportanceTask& task : planned.tasks) SaveTo(task, round.tasks.emplace_back());
      if (planned.sample) Conclude(candidate, *planned.sample, ScoreLaterHalves(state), result);
      SaveTo(planned.sample ? ImportanceState() : state, *job.mutable_importance());
    }
    if (round.tasks.empty()) round.result = result;
    round.state = std::move(job);
    return round;
  }

  absl::StatusOr<TypedOutcome> Run(const saved::CompareJob& job, saved::ImportanceTask saved,
                                   Worker& worker) const override {
    auto task = RestoreAs<ImportanceTask>(saved);
    RunImportanceSampling(compared_[job.result().comparison_size()].problem, kImportance, task,
                          worker);
    if (worker.Cancelled()) return absl::CancelledError("cancelled");
    SaveTo(task, saved);
    return TypedOutcome{std::move(saved)};
  }

  static void CheckPropriety(const PreparedFit& candidate, const PosteriorSample& sample,
                             v1::Result& result, Executor& executor) {
    const std::optional<std::string> warning =
        DiagnoseImproperPosterior(candidate.problem, sample.replays, /*searched=*/false, executor);
    if (warning) result.add_warnings(absl::StrCat("job ", candidate.job_id, ": ", *warning));
  }

  // Says what the fit's own result would of the filter, under the job's id.
  static void ReportFilterOf(const PreparedFit& candidate, const PosteriorSample& sample,
                             v1::Result& result) {
    const FilterMethod& filter = candidate.problem.posterior.marginal->method();
    v1::Result own;
    ReportAccuracy("", filter, own);
    ReportFailures(filter.followed().model(), sample.effort, own);
    if (result.accuracy() != "approximate")
      result.set_accuracy(own.accuracy() == "approximate" ? "approximate" : "monte_carlo");
    result.mutable_invalid_particles()->MergeFrom(own.invalid_particles());
    for (const std::string& warning : own.warnings())
      result.add_warnings(absl::StrCat("job ", candidate.job_id, ": ", warning));
  }

  static void Conclude(const PreparedFit& candidate, const PosteriorSample& sample,
                       const PredictiveScore& score, v1::Result& result) {
    v1::ComparedFit& fit = *result.add_comparison();
    fit.set_job_id(candidate.job_id);
    fit.set_model_name(candidate.model_name);
    fit.set_log_evidence(sample.log_evidence);
    fit.set_log_evidence_standard_error(sample.evidence_error);
    fit.set_log_evidence_pareto_k(*sample.pareto_k);
    fit.set_predictive_score(score.score);
    fit.set_predictive_score_standard_error(score.error);
    fit.set_predictive_score_pareto_k(score.pareto_k);
    ReportFilterOf(candidate, sample, result);
    if (*sample.pareto_k <= kParetoLimit && score.pareto_k <= kParetoLimit) return;
    result.add_warnings(absl::StrFormat(
        "the %s of job %s may be off by more than its error shows, since its weights have a Pareto "
        "k of %.2f",
        *sample.pareto_k > kParetoLimit ? "evidence" : "predictive score", candidate.job_id,
        *sample.pareto_k > kParetoLimit ? *sample.pareto_k : score.pareto_k));
  }

  const std::vector<PreparedFit> compared_;
  const int64_t task_bytes_;
};

// Problem::origin holds the saved::ComparedFits.
MadeJob MakeCompare(Problem& problem) {
  RETURN_IF_ERROR(RefuseSettings(
      problem.spec,
      {"data", "method", "set", "particles", "resampling", "ess_threshold", "moves", "keep"},
      "a comparison, which goes on from its jobs"));
  saved::ComparedFits saved;
  if (!saved.ParseFromString(problem.origin))
    return absl::DataLossError("a comparison's fits are damaged");
  std::vector<PreparedFit> compared;
  int64_t bytes = 0;
  for (const saved::ComparedFits::Fit& fit : saved.fits()) {
    // The comparison's model is its first fit's, compiled under the server's limits.
    ASSIGN_OR_RETURN(Problem own, ProblemOf(fit, problem.model->limits));
    own.memory_limit = problem.memory_limit;
    own.spec.set_seed(RandomStream(RandomKey(problem.spec.seed()).With(compared.size()))());
    ASSIGN_OR_RETURN(FitProblem marginal, MarginalProblemOf(own));
    compared.push_back({fit.job_id(),
                        Sendable(fit.spec().model().file_name(), 1024),
                        std::move(marginal),
                        {fit.draws().begin(), fit.draws().end()}});
    bytes = std::max(bytes, FilterBytes(compared.back().problem));
  }
  return std::make_unique<Comparing>(std::move(compared), bytes);
}

}  // namespace

absl::Status AddComparedFit(const std::string& job_id, const Problem& fit, const std::string& state,
                            saved::ComparedFits& compared) {
  saved::FitJob job;
  if (!job.ParseFromString(state)) return absl::DataLossError("a saved state is damaged");
  if (!compared.fits().empty()) {
    ASSIGN_OR_RETURN(const Problem first, ProblemOf(compared.fits(0), fit.model->limits));
    const std::vector<double> theirs = Observations(*first.model, *first.series),
                              ours = Observations(*fit.model, *fit.series);
    if (theirs != ours) {
      return absl::FailedPreconditionError(absl::StrCat(
          "jobs ", compared.fits(0).job_id(), " and ", job_id, " explain different observations (",
          theirs.size(), " and ", ours.size(), " values), so their evidence cannot be compared"));
    }
  }
  saved::ComparedFits::Fit& candidate = *compared.add_fits();
  candidate.set_job_id(job_id);
  *candidate.mutable_spec() = fit.spec;
  *candidate.mutable_series() = Save(*fit.series);
  candidate.mutable_draws()->Swap(job.mutable_draws());
  return absl::OkStatus();
}

std::vector<JobKind> CompareJobs() { return {{v1::JobSpec::kCompare, MakeCompare}}; }

}  // namespace motes
