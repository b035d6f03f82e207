// SMC², which can go on through appended rows.
#include "core/infer/smc/smc2.h"

#include <map>
#include <utility>

#include "core/data/cells/text.h"
#include "core/engine/window.h"
#include "core/job/fit/population_messages.h"
#include "core/job/fit/sampler_kind.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_series.h"
#include "core/job/text.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// Appended rows come last in their groups, and appended groups after the others.
Series FirstRows(const Series& series, const std::map<std::string, int64_t>& counts) {
  Series first = EmptyLike(series);
  for (const Series::Group& group : series.groups) {
    const auto count = counts.find(group.label);
    if (count == counts.end()) continue;
    first.groups.push_back({.label = group.label, .begin = first.rows(), .end = first.rows()});
    CopyRows(series, group.begin, group.begin + count->second, first);
  }
  return first;
}

class Smc2Stage final : public FitStage {
 public:
  Smc2Stage(const FitProblem& problem, const v1::JobSpec& spec)
      : FitStage(saved::FitJobTask::kSmc2),
        problem_(problem),
        population_(spec.fit().population()) {}

  absl::Status Plan(StageContext& context) const override {
    auto state = RestoreAs<Smc2State>(context.job.smc2());
    const int64_t before = state.reported;
    auto ended = context.TakeTasks<Smc2Task>(&saved::FitJobTask::mutable_smc2);
    ASSIGN_OR_RETURN(auto planned,
                     PlanSmc2(problem_, population_, state, std::move(ended), context.executor));
    SaveTo(state, *context.job.mutable_smc2());
    context.AddTasks(planned.tasks, &saved::FitJobTask::mutable_smc2);
    context.round.events = RunningEvents(problem_.posterior, planned.rows, before);
    context.round.progress = ProgressOf("learning", planned.progress);
    if (planned.result) Report(state, *std::move(planned.result), context);
    return absl::OkStatus();
  }

  Events Run(const saved::FitJob& job, saved::FitJobTask& task, Executor& executor) const override {
    auto part = RestoreAs<Smc2Task>(task.smc2());
    RunSmc2(problem_, RestoreAs<Smc2State>(job.smc2()), part, executor);
    SaveTo(part, *task.mutable_smc2());
    return std::vector<v1::Event>();
  }

  // The population is lost, so the fit runs again on the rows that it had.
  absl::StatusOr<Rewinding> Rewind(saved::FitJob& job, const JobHistory& history,
                                   Executor& /*executor*/) const override {
    std::map<std::string, int64_t> counts;  // of the rows of each group
    RETURN_IF_ERROR(history.log.Scan(v1::Event::kRows, [&](const v1::Event& event) {
      const v1::Result& columns = event.rows().columns();
      for (int row = 0; row < columns.times_size(); ++row)
        ++counts[columns.groups().empty() ? "" : columns.groups(row)];
    }));
    const Series series = Restore(job.series());
    job.Clear();
    // With no rows in the log, an earlier rewinding has cut the series already.
    *job.mutable_series() = Save(counts.empty() ? series : FirstRows(series, counts));
    return Rewinding::kToStart;
  }

 private:
  // Each append gives another set of draws, numbered from 1 again.
  void Report(const Smc2State& state, PosteriorSample sample, StageContext& context) const {
    const Posterior& posterior = problem_.posterior;
    Conclude(posterior, "smc2", std::move(sample), context);
    v1::Result& result = *context.round.result;
    if (const auto empty = EmptyColumns(*posterior.model, *posterior.series); !empty.empty())
      result.add_warnings(Sendable(data::DescribeEmptyColumns(empty)));
    if (state.proposed > 0) result.set_acceptance_rate(state.accepted / state.proposed);
    context.output.row_order = RowsInOrder(*posterior.series, state);
    *context.job.mutable_series() = Save(*posterior.series);
  }

  const FitProblem& problem_;
  int64_t population_;
};

MadeStages Make(FitProblem& fit, v1::JobSpec& spec,
                const std::shared_ptr<const BoundModel>& /*bound*/) {
  if (!spec.fit().has_population())
    spec.mutable_fit()->set_population(DefaultSmc2Population(fit.posterior));
  return Stages{std::make_shared<Smc2Stage>(fit, spec)};
}

}  // namespace

std::vector<SamplerKind> Smc2Samplers() {
  return {{{"smc2", ParameterMethod::kPriorDraws}, {"population"}, Make}};
}

}  // namespace motes
