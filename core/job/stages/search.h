// The stage that searches for the modes of the posterior, and leaves them in the job's `fit`.
#ifndef CORE_JOB_STAGES_SEARCH_H_
#define CORE_JOB_STAGES_SEARCH_H_

#include "core/job/stages/stage.h"

namespace motes {

class SearchStage : public FitStage {
 public:
  // The problem must outlive the stage.
  explicit SearchStage(const FitProblem& problem)
      : FitStage(saved::FitJobTask::kChain), problem_(problem) {}

  absl::Status Plan(StageContext& context) const override;
  Events Run(const saved::FitJob& job, saved::FitJobTask& task, Executor& executor) const final;

 protected:
  const FitProblem& problem_;
};

}  // namespace motes

#endif  // CORE_JOB_STAGES_SEARCH_H_
