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

class OnlineStage final : public FitStage {
 public:
  OnlineStage(const FitProblem& problem, const v1::JobSpec& spec,
              std::unique_ptr<const SwarmPlan> swarm, std::unique_ptr<Rejuvenation> rejuvenation)
      : FitStage(saved::FitJobTask::kOnline),
        problem_(problem),
        method_(spec.method()),
        particles_(spec.particles()),
        swarm_(std::move(swarm)),
        rejuvenation_(std::move(rejuvenation)) {}

  double task_bytes() const override { return plan().TaskBytes(); }

  absl::Status Plan(StageContext& context) const override {
    auto ended = context.TakeTasks<OnlineTask>(&saved::FitJobTask::mutable_online);
    ASSIGN_OR_RETURN(auto planned, PlanOnline(plan(), std::move(ended), context.executor));
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_online);
    context.round.events = RunningEvents(problem_.posterior, planned.rows,
                                         planned.rows.empty() ? 0 : planned.rows[0].row);
    context.round.progress = ProgressOf("learning", planned.progress);
    if (planned.result) Report(*std::move(planned.result), context);
    return absl::OkStatus();
  }

  Events Run(const saved::FitJob& /*job*/, saved::FitJobTask& task,
             Executor& executor) const override {
    auto run = RestoreAs<OnlineTask>(task.online());
    RETURN_IF_ERROR(RunOnline(plan(), run, executor));
    SaveTo(run, *task.mutable_online());
    return std::vector<v1::Event>();
  }

 private:
  OnlinePlan plan() const { return {problem_, *swarm_, *rejuvenation_, particles_}; }

  void Report(PosteriorSample sample, StageContext& context) const {
    Conclude(problem_.posterior, method_, std::move(sample), context);
    context.output.followed = &swarm_->followed->model();
    context.output.row_order.resize(problem_.posterior.series->rows());
    std::iota(context.output.row_order.begin(), context.output.row_order.end(), 0);
    v1::Result& result = *context.round.result;
    result.mutable_fit()->set_chains(problem_.options.chains);
    if (method_ != "liu-west") return;
    result.set_accuracy("approximate");
    result.add_warnings(
        "this result is approximate: liu-west blurs the posterior each time that it resamples, and "
        "its runs all share that error; compare it with smc2's");
  }

  const FitProblem& problem_;
  std::string method_;
  int64_t particles_;
  std::unique_ptr<const SwarmPlan> swarm_;
  std::unique_ptr<Rejuvenation> rejuvenation_;
};

template <auto kMakeRejuvenation>
MadeStages Make(FitProblem& fit, v1::JobSpec& spec,
                const std::shared_ptr<const BoundModel>& bound) {
  if (!spec.fit().has_chains()) fit.options.chains = kRuns;
  RETURN_IF_ERROR(CheckRange("chains", fit.options.chains, 2, kMaxChains));
  spec.mutable_fit()->set_chains(fit.options.chains);
  if (!spec.has_particles()) spec.set_particles(kParticles);
  auto swarm = std::make_unique<SwarmPlan>(fit.posterior, bound);
  ASSIGN_OR_RETURN(auto rejuvenation, kMakeRejuvenation(*swarm));
  return Stages{
      std::make_shared<OnlineStage>(fit, spec, std::move(swarm), std::move(rejuvenation))};
}

}  // namespace

std::vector<SamplerKind> OnlineSamplers() {
  using enum ParameterMethod::Need;
  const auto kind = [](const char* name, int needs, auto make) {
    return SamplerKind{
        {name, kPriorDraws | kRealValues | needs, /*own_particles=*/true}, {"chains"}, make};
  };
  return {kind("liu-west", 0, Make<MakeLiuWest>),
          kind("storvik", kJointDensity | kConjugacy, Make<MakeStorvik>),
          kind("resample-move", kJointDensity, Make<MakeResampleMove>)};
}

}  // namespace motes
