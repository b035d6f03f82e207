// The compare job: the evidence and the predictive score of some fits of the same data.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/infer/propriety.h"
#include "core/job/choice.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/fit_problem.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/load.h"
#include "core/job/origin.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_series.h"
#include "core/job/stages/stages.h"
#include "core/job/text.h"
#include "core/language/compile.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Returns the observed values sorted, since models may name, order and group them differently.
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
  ASSIGN_OR_RETURN(Problem problem,
                   CompileProblem(fit.spec(), {.model = limits}, /*memory_limit=*/0));
  RETURN_IF_ERROR(SetSeries(problem, Restore(fit.series())));
  if (problem.series->groups.empty())
    return absl::InvalidArgumentError("origin_id is not one that a comparison was given");
  return problem;
}

// The fit's own posterior and filter, with any effects integrated out.
absl::StatusOr<FitProblem> MarginalProblemOf(Problem& fit) {
  // A comparison needs no gradient.
  if (fit.spec.method().empty() || fit.spec.method() == "nuts")
    fit.spec.set_method(kGeneralSampler);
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

// Estimates the evidence and the predictive score of one fit, and adds them to the job's `result`.
class ScoreStage final : public ImportanceStage {
 public:
  ScoreStage(FitProblem problem, const saved::ComparedFits::Fit& fit, int fits)
      : ImportanceStage(std::move(problem), {.halves = true}),
        job_id_(fit.job_id()),
        model_name_(Sendable(fit.spec().model().file_name(), 1024)),
        draws_(fit.draws().begin(), fit.draws().end()),
        fits_(fits) {}

 private:
  ImportanceState Begin(const StageContext& /*context*/) const override {
    return BeginImportanceSampling(problem_.posterior, draws_);
  }

  absl::Status Report(const ImportanceState& state, Planned planned,
                      StageContext& context) const override {
    RETURN_IF_ERROR(planned.status());
    v1::Result& result = *context.job.mutable_result();
    context.round.progress =
        ProgressOf("weighing", (result.comparison_size() + planned->progress) / fits_);
    if (!planned->result) return absl::OkStatus();
    const std::optional<std::string> improper = DiagnoseImproperPosterior(
        problem_, planned->result->replays, /*searched=*/false, context.executor);
    if (context.executor.Cancelled()) return absl::CancelledError("cancelled");
    if (improper) result.add_warnings(absl::StrCat("job ", job_id_, ": ", *improper));
    Conclude(*planned->result, ScoreLaterHalves(state), result);
    return absl::OkStatus();
  }

  // Adds the filter's accuracy and failures, with the id of the fit before each warning.
  void ReportFilterOf(const PosteriorSample& sample, v1::Result& result) const {
    v1::Result own;
    ReportAccuracy("", /*random=*/true, *problem_.posterior.marginal, own);
    ReportFailures(problem_.posterior, nullptr, sample.effort, own);
    if (result.accuracy() != "approximate") result.set_accuracy(own.accuracy());
    result.mutable_invalid_particles()->MergeFrom(own.invalid_particles());
    for (const std::string& warning : own.warnings())
      result.add_warnings(absl::StrCat("job ", job_id_, ": ", warning));
  }

  void Conclude(const PosteriorSample& sample, const PredictiveScore& score,
                v1::Result& result) const {
    v1::ComparedFit& fit = *result.add_comparison();
    fit.set_job_id(job_id_);
    fit.set_model_name(model_name_);
    fit.set_log_evidence(sample.log_evidence);
    fit.set_log_evidence_standard_error(sample.evidence_error);
    fit.set_log_evidence_pareto_k(*sample.pareto_k);
    fit.set_predictive_score(score.score);
    fit.set_predictive_score_standard_error(score.error);
    fit.set_predictive_score_pareto_k(score.pareto_k);
    ReportFilterOf(sample, result);
    if (*sample.pareto_k <= kParetoLimit && score.pareto_k <= kParetoLimit) return;
    result.add_warnings(absl::StrFormat(
        "the %s of job %s may be off by more than its error shows, since its weights have a Pareto "
        "k of %.2f",
        *sample.pareto_k > kParetoLimit ? "evidence" : "predictive score", job_id_,
        *sample.pareto_k > kParetoLimit ? *sample.pareto_k : score.pareto_k));
  }

  const std::string job_id_, model_name_;
  const std::vector<double> draws_;
  const int fits_;
};

// Runs one stage for each fit. Its saved messages hold only the parts of a fit's that these use.
class Comparison final : public Job {
 public:
  Comparison(Stages stages, int64_t task_bytes)
      : stages_(std::move(stages)), task_bytes_(task_bytes) {}

  int64_t task_bytes() const override { return task_bytes_; }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::CompareJob>(state));
    StageContext context = {.log = log, .executor = executor};
    context.job.mutable_importance()->Swap(job.mutable_importance());
    v1::Result& result = *context.job.mutable_result() = job.result();
    for (const std::string& task : ended) {
      ASSIGN_OR_RETURN(*context.tasks.emplace_back().mutable_importance(),
                       ParseState<saved::ImportanceTask>(task));
    }
    while (result.comparison_size() < stages_.size()) {
      RETURN_IF_ERROR(stages_[result.comparison_size()]->Plan(context));
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
      if (!context.tasks.empty()) break;
    }
    Round round = std::move(context.round);
    for (const saved::FitJobTask& task : context.tasks)
      round.tasks.push_back(task.importance().SerializeAsString());
    if (round.tasks.empty()) round.result = result;
    job.mutable_importance()->Swap(context.job.mutable_importance());
    job.mutable_result()->Swap(&result);
    round.state = job.SerializeAsString();
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::CompareJob>(state));
    saved::FitJobTask task;
    ASSIGN_OR_RETURN(*task.mutable_importance(), ParseState<saved::ImportanceTask>(start));
    RETURN_IF_ERROR(stages_[job.result().comparison_size()]->Run({}, task, worker).status());
    return TaskOutcome{task.importance().SerializeAsString()};
  }

 private:
  const Stages stages_;
  const int64_t task_bytes_;
};

// Problem::origin holds the saved::ComparedFits.
MadeJob MakeCompare(Problem& problem) {
  RETURN_IF_ERROR(RefuseSettings(problem.spec,
                                 {"data", "method", "set", "particles", "resampling",
                                  "ess_threshold", "moves", "block_size", "block_index", "keep"},
                                 "a comparison, which goes on from its jobs"));
  saved::ComparedFits saved;
  if (!saved.ParseFromString(problem.origin))
    return absl::DataLossError("a comparison's fits are damaged");
  Stages stages;
  int64_t bytes = 0;
  for (const saved::ComparedFits::Fit& fit : saved.fits()) {
    // The comparison's model is its first fit's, compiled under the server's limits.
    ASSIGN_OR_RETURN(Problem own, ProblemOf(fit, problem.model->limits));
    own.memory_limit = problem.memory_limit;
    own.spec.set_seed(RandomStream(RandomKey(problem.spec.seed()).With(stages.size()))());
    ASSIGN_OR_RETURN(FitProblem marginal, MarginalProblemOf(own));
    ASSIGN_OR_RETURN(const int64_t its_bytes, TaskBytes(own, marginal, /*own_bytes=*/0));
    bytes = std::max(bytes, its_bytes);
    stages.push_back(std::make_shared<ScoreStage>(std::move(marginal), fit, saved.fits_size()));
  }
  return std::make_unique<Comparison>(std::move(stages), bytes);
}

}  // namespace

absl::Status AddComparedFit(const std::string& job_id, const Problem& fit, const std::string& state,
                            saved::ComparedFits& compared) {
  ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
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
