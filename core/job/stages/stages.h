// The stages from which a sampler or a kind of job makes its list. Each has a source file.
#ifndef CORE_JOB_STAGES_STAGES_H_
#define CORE_JOB_STAGES_STAGES_H_

#include <cstdint>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "core/infer/smc/importance_sampling.h"
#include "core/job/problem.h"
#include "core/job/stages/stage.h"

namespace motes {

// The stage that searches for the modes of the posterior, and leaves them in the job's `fit`.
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

// The share of a job's progress that a SearchStage of its own counts for.
double SearchShare(const FitProblem& problem);

// The stage that runs Markov chains, with the transition that the posterior names. It searches for
// their starts, warms them up, and samples until the stopping rule is met.
// Writes the number of chains to the spec. The problem must outlive the stage.
std::shared_ptr<const FitStage> MakeChainStage(const FitProblem& problem, v1::JobSpec& spec);
// Returns the fields of FitSettings that it reads.
std::set<std::string> ChainSettings();
// Returns what chains that have ended in this state hand to the later stages.
StageOutput OutputOfChains(const FitState& state);

// The stage that does importance sampling of the parameters. The samplers importance and pmc, the
// evidence of particle Gibbs and a comparison differ only in how they start it and what they
// report.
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

// The stage that adds the log evidence to the result of Markov chains, by importance sampling from
// a proposal that is fitted to their draws. Unreliable weights leave the result without it.
std::shared_ptr<const FitStage> MakeEvidenceStage(FitProblem problem);

// The stage of the checks that no method's own diagnostics can make.
// It warns that the step of `dynamics` is too long, that the posterior is improper or too
// narrow for doubles, or that filters failed. The problem must outlive it.
std::shared_ptr<const FitStage> MakeCheckStage(const FitProblem& problem);

// Checks the step of `dynamics` at a few of the draws, for a method that ran `filter_runs` filters.
void CheckStepAt(const FitProblem& problem, std::span<const Replay> draws, int64_t filter_runs,
                 v1::Result& result, Executor& executor);

// Where an improper posterior reaches the limits of doubles, a method may find no possible value
// and blame the data. Returns the true cause in that case, and otherwise `error`.
absl::Status ExplainFailure(const FitProblem& problem, const absl::Status& error,
                            const StageContext& context);

// The last stage of a maximisation. It runs the default smoother at the estimate.
absl::StatusOr<std::shared_ptr<const FitStage>> MakeSmoothingStage(const Problem& problem);

// The last stage of a fit. It draws a path of the states for each of some draws of the parameters,
// summarises the paths, and keeps what forecasts and comparisons start from.
// Also sets in the fit's options how many draws and paths the sampler must keep for this stage.
absl::StatusOr<std::shared_ptr<const FitStage>> MakeStateStage(const Problem& problem,
                                                               FitProblem& fit);

}  // namespace motes

#endif  // CORE_JOB_STAGES_STAGES_H_
