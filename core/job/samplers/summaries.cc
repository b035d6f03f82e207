// The samplers that need no likelihood, but compare summaries of simulated data with those of the
// observed.
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/infer/smc/abc.h"
#include "core/infer/summaries/synthetic.h"
#include "core/job/fit/fit_messages.h"
#include "core/job/fit/population_messages.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/rows.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

constexpr int64_t kAbcPopulation = 2000;

const SummaryPlan& PlanOf(const FitProblem& fit) {
  return static_cast<const SyntheticEstimator&>(*fit.posterior.marginal).plan();
}

class AbcStage final : public FitStage {
 public:
  AbcStage(const FitProblem& problem, int64_t population)
      : FitStage(saved::FitJobTask::kAbc), problem_(problem), population_(population) {}

  double task_bytes() const override {
    return PlanOf(problem_).bytes() +
           64.0 * population_ *
               (PlanOf(problem_).size() + problem_.posterior.parameters.dimension() + 8);
  }

  absl::Status Plan(StageContext& context) const override {
    auto state = RestoreAs<AbcState>(context.job.abc());
    PopulationRound<AbcTask> planned;
    if (context.job.finishing()) {
      planned.result = ConcludeAbc(problem_, state);
    } else {
      ASSIGN_OR_RETURN(planned,
                       PlanAbc(problem_, PlanOf(problem_), population_, state,
                               context.TakeTasks<AbcTask>(&saved::FitJobTask::mutable_abc)));
    }
    SaveTo(state, *context.job.mutable_abc());
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_abc);
    context.round.progress = ProgressOf("narrowing", planned.progress);
    if (state.tolerance > 0)
      AddEstimate(problem_.posterior, MeansOf(state), std::nullopt, context.round.progress);
    if (!planned.result) return absl::OkStatus();
    Conclude(problem_.posterior, "abc", *std::move(planned.result), context);
    v1::Result& result = *context.round.result;
    result.clear_log_evidence();
    result.clear_log_evidence_standard_error();
    result.set_acceptance_rate(state.acceptance_rate);
    result.mutable_fit()->set_tolerance(state.tolerance);
    result.mutable_fit()->set_simulations(state.simulations);
    if (!context.job.finishing()) return absl::OkStatus();
    result.mutable_fit()->set_converged(false);
    MarkFinishedEarly(
        "at a tolerance that could still be narrowed, so the posterior is wider than it need be",
        result);
    return absl::OkStatus();
  }

  Events Run(const saved::FitJob& job, saved::FitJobTask& task, Executor& executor) const override {
    auto part = RestoreAs<AbcTask>(task.abc());
    RunAbc(problem_, PlanOf(problem_), RestoreAs<AbcState>(job.abc()), part, executor);
    SaveTo(part, *task.mutable_abc());
    return std::vector<v1::Event>();
  }

  absl::Status Finish(const saved::FitJob& job) const override {
    return job.abc().tolerances_size() > 1
               ? absl::OkStatus()
               : absl::FailedPreconditionError("the fit has not yet narrowed the prior");
  }

 private:
  std::vector<double> MeansOf(const AbcState& state) const {
    std::vector<double> means;
    for (const DrawSummary& summary : SummarizePopulation(problem_.posterior, state.population))
      means.push_back(summary.mean);
    return means;
  }

  const FitProblem& problem_;
  const int64_t population_;
};

// Labels the result as approximate.
class SummariesStage final : public FitStage {
 public:
  SummariesStage(const FitProblem& problem, std::string caveat)
      : FitStage(saved::FitJobTask::KIND_NOT_SET), problem_(problem), caveat_(std::move(caveat)) {}

  absl::Status Plan(StageContext& context) const override {
    v1::Result& result = *context.round.result;
    const std::vector<std::string>& names = PlanOf(problem_).form.names;
    result.mutable_fit()->mutable_summaries()->Assign(names.begin(), names.end());
    result.set_accuracy("approximate");
    result.add_warnings(absl::StrCat(
        "this result is approximate: it uses only what the summaries say of the data, and ",
        caveat_));
    return absl::OkStatus();
  }

 private:
  const FitProblem& problem_;
  const std::string caveat_;
};

MadeStages MakeAbc(FitProblem& fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  RETURN_IF_ERROR(
      RefuseSettings(spec, {"particles"}, "the method abc, whose size is its population"));
  if (!spec.fit().has_population()) spec.mutable_fit()->set_population(kAbcPopulation);
  return Stages{std::make_shared<AbcStage>(fit, spec.fit().population()),
                std::make_shared<SummariesStage>(
                    fit, "matches those only to within a tolerance, which widens the posterior")};
}

MadeStages MakeSynthetic(FitProblem& fit, v1::JobSpec& spec, const Bound& /*bound*/) {
  if (spec.has_particles())
    RETURN_IF_ERROR(
        CheckRange("particles", spec.particles(), PlanOf(fit).size() + 3, kMaxParticles));
  return Stages{
      MakeChainStage(fit, spec),
      std::make_shared<SummariesStage>(
          fit, "takes those to be normal, so that it can be too sure where they are not")};
}

}  // namespace

std::vector<SamplerKind> SummariesSamplers() {
  using enum ParameterMethod::Need;
  SamplerKind synthetic = {{"synthetic", kSummaries}, ChainSettings(), MakeSynthetic};
  synthetic.settings.insert({"proposal_sd", "default_proposal_sd"});
  return {{{"abc", kSummaries | kPriorDraws, /*own_particles=*/true}, {"population"}, MakeAbc},
          synthetic};
}

}  // namespace motes
