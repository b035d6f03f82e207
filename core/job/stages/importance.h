// The stage that does importance sampling of the parameters. The samplers importance and pmc, the
// evidence of particle Gibbs and a comparison differ only in how they start it and what they
// report.
#ifndef CORE_JOB_STAGES_IMPORTANCE_H_
#define CORE_JOB_STAGES_IMPORTANCE_H_

#include <utility>

#include "core/infer/smc/importance_sampling.h"
#include "core/job/stages/stage.h"

namespace motes {

class ImportanceStage : public FitStage {
 public:
  ImportanceStage(FitProblem problem, const ImportanceOptions& options)
      : FitStage(saved::FitJobTask::kImportance), problem_(std::move(problem)), options_(options) {}

  absl::Status Plan(StageContext& context) const override;
  Events Run(const saved::FitJob& job, saved::FitJobTask& task, Executor& executor) const final;

 protected:
  using Planned = absl::StatusOr<PopulationRound<ImportanceTask>>;

  const FitProblem problem_;

 private:
  // Returns the state with the first proposal.
  virtual ImportanceState Begin(const StageContext& context) const = 0;
  // Sets the round's progress, and its result once there is a sample. An error fails the job.
  virtual absl::Status Report(const ImportanceState& state, Planned planned,
                              StageContext& context) const = 0;

  const ImportanceOptions options_;
};

}  // namespace motes

#endif  // CORE_JOB_STAGES_IMPORTANCE_H_
