// The states of a maximisation, smoothed at its estimate.
#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/job/origin.h"
#include "core/job/rows.h"
#include "core/job/run.h"
#include "core/job/stages/stages.h"
#include "core/smooth/method.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostSummaries = 2'000'000;

class SmoothingStage final : public FitStage {
 public:
  SmoothingStage(Problem problem, int64_t summaries)
      : FitStage(saved::FitJobTask::kSmoothing),
        problem_(std::move(problem)),
        summaries_(summaries) {}

  absl::Status Plan(StageContext& context) const override {
    std::optional<v1::Result>& result = context.round.result;
    if (!context.tasks.empty()) {
      result = std::move(*context.job.mutable_result());
      context.job.clear_result();
      result->MergeFrom(std::exchange(context.tasks, {})[0].smoothing());
    } else if (context.job.finishing() || summaries_ == 0 || !result) {
      return absl::OkStatus();
    } else if (summaries_ > kMostSummaries) {
      result->add_warnings(
          "the states are left out, since they are so many; name fewer with --keep, or run smooth "
          "at the estimate");
      return absl::OkStatus();
    } else {
      *context.job.mutable_result() = *std::exchange(result, std::nullopt);
      context.tasks.emplace_back().mutable_smoothing();
    }
    context.round.progress.set_phase("smoothing");
    return absl::OkStatus();
  }

  // An estimate is worth having without its states, so their failure is only a warning.
  Events Run(const saved::FitJob& job, saved::FitJobTask& task, Executor& executor) const override {
    absl::StatusOr<v1::Result> smoothed = Smooth(job, executor);
    v1::Result& part = *task.mutable_smoothing();
    if (executor.Cancelled()) return absl::CancelledError("cancelled");
    if (!smoothed.ok()) {
      part.add_warnings(absl::StrCat("the states are left out: ", smoothed.status().message()));
      return std::vector<v1::Event>();
    }
    part.mutable_states()->swap(*smoothed->mutable_states());
    part.mutable_times()->Swap(smoothed->mutable_times());
    part.mutable_dates()->Swap(smoothed->mutable_dates());
    part.mutable_groups()->Swap(smoothed->mutable_groups());
    part.mutable_names()->Swap(smoothed->mutable_names());
    part.mutable_names()->clear_labelled();
    part.set_state_kind(smoothed->state_kind());
    part.mutable_maximum()->set_smoother(smoothed->method());
    if (const v1::SmoothSettings& used = smoothed->provenance().spec().smooth(); used.has_lag())
      part.mutable_maximum()->set_lag(used.lag());
    for (const std::string& warning : smoothed->warnings()) {
      if (std::ranges::count(problem_.warnings, warning) == 0 &&
          std::ranges::count(job.result().warnings(), warning) == 0)
        part.add_warnings("in smoothing the states, " + warning);
    }
    return std::vector<v1::Event>();
  }

 private:
  absl::StatusOr<v1::Result> Smooth(const saved::FitJob& job, Executor& executor) const {
    ASSIGN_OR_RETURN(const std::vector<double> estimate, EstimateOf(problem_, job));
    Problem problem = {
        .model = problem_.model, .series = problem_.series, .memory_limit = problem_.memory_limit};
    v1::JobSpec& spec = problem.spec;
    spec.mutable_smooth();
    spec.set_seed(problem_.spec.seed());
    *spec.mutable_keep() = problem_.spec.keep();
    *spec.mutable_quantiles() = problem_.spec.quantiles();
    for (size_t i = 0; i < estimate.size(); ++i)
      (*spec.mutable_set())[problem.model->parameters[i].name] = estimate[i];
    const FilterKind* filter = FindFilterKind(problem_.spec.maximize().filter());
    if (filter != nullptr && filter->family == FilterKind::kKalman &&
        problem.model->effects.empty())
      spec.set_method(filter->name);
    return RunWithin(std::move(problem), executor);
  }

  const Problem problem_;
  const int64_t summaries_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const FitStage>> MakeSmoothingStage(const Problem& problem) {
  ASSIGN_OR_RETURN(const std::vector<int> kept, KeptEntries(problem));
  return std::make_shared<SmoothingStage>(problem, std::ssize(kept) * problem.series->rows());
}

}  // namespace motes
