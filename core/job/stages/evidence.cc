#include <utility>

#include "core/infer/propriety.h"
#include "core/job/rows.h"
#include "core/job/stages/stages.h"

namespace motes {
namespace {

class EvidenceStage final : public ImportanceStage {
 public:
  explicit EvidenceStage(FitProblem problem)
      : ImportanceStage(std::move(problem), {.budget = 2e10}) {}

  absl::Status Plan(StageContext& context) const override {
    if (context.job.finishing()) return absl::OkStatus();
    if (context.tasks.empty()) {
      // An improper posterior has no evidence to estimate.
      if (DiagnoseImproperPosterior(problem_, context.output.replays, /*searched=*/true,
                                    context.executor))
        return absl::OkStatus();
      *context.job.mutable_chains_result() = *std::exchange(context.round.result, std::nullopt);
    }
    return ImportanceStage::Plan(context);
  }

 private:
  ImportanceState Begin(const StageContext& context) const override {
    std::vector<double> draws;
    for (const Replay& replay : context.output.replays)
      draws.insert(draws.end(), replay.parameters.begin(), replay.parameters.end());
    return draws.empty() ? BeginImportanceSampling(RestoreAs<FitState>(context.job.fit()).modes, 0)
                         : BeginImportanceSampling(problem_.posterior, draws);
  }

  absl::Status Report(const ImportanceState& state, Planned planned,
                      StageContext& context) const override {
    context.round.progress = ProgressOf("evidence", 1);
    if (!context.tasks.empty()) return absl::OkStatus();
    v1::Result& result = context.round.result.emplace(context.job.chains_result());
    context.job.clear_chains_result();
    if (planned.ok() && planned->result->pareto_k <= kParetoLimit) {
      result.set_log_evidence(planned->result->log_evidence);
      result.set_log_evidence_standard_error(planned->result->evidence_error);
    }
    context.output = OutputOfChains(RestoreAs<FitState>(context.job.fit()));
    const Effort of_chains = std::exchange(context.output.effort, state.effort);
    context.output.effort.Add(of_chains);
    return absl::OkStatus();
  }
};

}  // namespace

std::shared_ptr<const FitStage> MakeEvidenceStage(FitProblem problem) {
  problem.options.stop = {.target_ess = kDefaultTargetEss};
  return std::make_shared<EvidenceStage>(std::move(problem));
}

}  // namespace motes
