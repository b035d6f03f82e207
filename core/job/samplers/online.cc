// The samplers that make one pass through the rows.
#include "core/infer/smc/online.h"

#include <numeric>
#include <utility>

#include "core/job/fit/population_messages.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/problem.h"
#include "core/job/rows.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kParticles = 20'000;
constexpr int kRuns = 8;

class OnlineFitter final : public Fitter {
 public:
  OnlineFitter(FitProblem problem, const v1::JobSpec& spec,
               const std::shared_ptr<const BoundModel>& bound)
      : Fitter(std::move(problem)),
        method_(spec.method()),
        particles_(spec.particles()),
        swarm_(problem_.posterior, bound) {}

  absl::Status ChooseRejuvenation() {
    ASSIGN_OR_RETURN(rejuvenation_, method_ == "storvik"         ? MakeStorvik(swarm_)
                                    : method_ == "resample-move" ? MakeResampleMove(swarm_)
                                                                 : MakeLiuWest());
    return absl::OkStatus();
  }

  double own_bytes() const override { return plan().TaskBytes(); }
  const Model& followed() const override { return swarm_.followed->model(); }

  absl::StatusOr<FitStep> Plan(saved::FitJob& /*job*/, FitTasks ended, const EventLog& /*log*/,
                               Executor& executor) const override {
    ASSIGN_OR_RETURN(
        PopulationRound<OnlineTask> round,
        PlanOnline(plan(), RestoreTasks<OnlineTask>(ended, &saved::FitJobTask::mutable_online),
                   executor));
    FitStep step = {
        SaveTasks(round.tasks, &saved::FitJobTask::mutable_online),
        RunningEvents(problem_.posterior, round.rows, round.rows.empty() ? 0 : round.rows[0].row),
        ProgressOf("learning", round.progress)};
    if (!round.sample) return step;
    Conclude(problem_.posterior, method_, *std::move(round.sample), step);
    step.result->mutable_fit()->set_chains(problem_.options.chains);
    step.row_order.resize(problem_.posterior.series->rows());
    std::iota(step.row_order.begin(), step.row_order.end(), 0);
    if (method_ != "liu-west") return step;
    step.result->set_accuracy("approximate");
    step.result->add_warnings(
        "this result is approximate: liu-west blurs the posterior each time that it resamples, and "
        "its runs all share that error; compare it with smc2's");
    return step;
  }

  absl::StatusOr<std::vector<v1::Event>> Run(const saved::FitJob& /*job*/, saved::FitJobTask& task,
                                             Executor& executor) const override {
    auto run = RestoreAs<OnlineTask>(task.online());
    RETURN_IF_ERROR(RunOnline(plan(), run, executor));
    SaveTo(run, *task.mutable_online());
    return std::vector<v1::Event>();
  }

 private:
  OnlinePlan plan() const { return {problem_, swarm_, *rejuvenation_, particles_}; }

  std::string method_;
  int64_t particles_;
  SwarmPlan swarm_;
  std::unique_ptr<Rejuvenation> rejuvenation_;
};

MadeFitter Make(FitProblem fit, v1::JobSpec& spec, const std::shared_ptr<const BoundModel>& bound) {
  if (!spec.fit().has_chains()) fit.options.chains = kRuns;
  RETURN_IF_ERROR(CheckRange("chains", fit.options.chains, 2, kMaxChains));
  spec.mutable_fit()->set_chains(fit.options.chains);
  if (!spec.has_particles()) spec.set_particles(kParticles);
  auto fitter = std::make_unique<OnlineFitter>(std::move(fit), spec, bound);
  RETURN_IF_ERROR(fitter->ChooseRejuvenation());
  return fitter;
}

}  // namespace

std::vector<SamplerKind> OnlineSamplers() {
  using enum ParameterMethod::Need;
  const auto kind = [](const char* name, int needs) {
    return SamplerKind{
        {name, kPriorDraws | kRealValues | needs, /*own_particles=*/true}, {"chains"}, Make};
  };
  return {kind("liu-west", 0), kind("storvik", kJointDensity | kConjugacy),
          kind("resample-move", kJointDensity)};
}

}  // namespace motes
