#include "core/smooth/finite.h"

#include <utility>

#include "core/filter/picking.h"
#include "core/status_macros.h"
#include "core/supervisor.h"

namespace motes {

FiniteSmoother::FiniteSmoother(const FilterMethod& method, SmoothOptions options,
                               Executor& executor)
    : options_(std::move(options)),
      executor_(executor),
      filter_(Downcast<ForwardFilter>(method.Make(1, executor))),
      plan_(filter_->plan()),
      timeline_(method.bound().plan().timeline) {
  filter_->Record(&steps_);
}

absl::Status FiniteSmoother::Prepare(const FilterRun& run) {
  steps_.clear();
  group_ = *run.group;
  return filter_->Run(run).status();
}

std::span<const WideProbability> FiniteSmoother::Before(int64_t step) const {
  return std::span(steps_).subspan(
      (step - timeline_.OfGroup(Sequence::kSteps, group_).begin) * plan_.states(), plan_.states());
}

absl::Status FiniteSmoother::Run(const FilterRun& run, Chunk& /*chunk*/, Visit visit) {
  RETURN_IF_ERROR(Prepare(run));
  if (filter_->collapse()) return absl::OkStatus();
  const Range rows = timeline_.OfGroup(Sequence::kRows, group_);
  Paths paths(rows, static_cast<int>(options_.reported.size()), options_.paths);
  Cloud ends(plan_.chain.rings, paths.count);
  if (paths.count > 0) Draw(SmoothingKey(run), {0, paths.count}, paths, ends);
  std::vector<SmoothedRow> smoothed;
  std::vector<double> marginal = filter_->Probabilities(), earlier;
  FiniteRunner& runner = filter_->runner();
  for (int64_t row = rows.end; row-- > rows.begin;) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    Supervisor::AtRow(row, filter_->bound().series().rows());
    smoothed.push_back({.row = row,
                        .summaries = filter_->SummarizeAt(row, marginal, options_.reported),
                        .paths = paths.OfRow(row)});
    const Range gap = timeline_.StepsTo(row);
    for (int64_t step = gap.end; step-- > gap.begin; marginal.swap(earlier)) {
      const std::span<const WideProbability> probabilities = runner.StepProbabilities(step);
      earlier.assign(marginal.size(), 0);
      for (int to = 0; to < marginal.size(); ++to) {
        if (marginal[to] == 0) continue;
        const FinitePlan::Link* link = &plan_.step.links[plan_.step.first_links[to]];
        for (const double origin : runner.Origins(probabilities, Before(step), to))
          earlier[link++->from] += origin * marginal[to];
      }
    }
  }
  return VisitInReverse(smoothed, visit);
}

void FiniteSmoother::Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) {
  RandomStream random(key);
  std::vector<int32_t> states(which.size());
  const std::vector<double> last = filter_->Probabilities();
  for (int64_t i = 0; i < which.size(); ++i) {
    states[i] = PickOne(last, random.Uniform());
    for (size_t c = 0; c < plan_.values.columns().size(); ++c)
      ends.columns()[c][which.begin + i] = plan_.values.columns()[c][states[i]];
  }
  const Range rows = timeline_.OfGroup(Sequence::kRows, group_);
  for (int64_t row = rows.end; row-- > rows.begin && !options_.reported.empty();) {
    const std::vector<double*>& values = filter_->runner().Report(row);
    for (int entry = 0; entry < options_.reported.size(); ++entry) {
      for (int64_t i = 0; i < which.size(); ++i)
        paths.At(row, entry)[which.begin + i] = values[options_.reported[entry]][states[i]];
    }
    const Range gap = timeline_.StepsTo(row);
    for (int64_t step = gap.end; step-- > gap.begin;) {
      const std::span<const WideProbability> probabilities =
          filter_->runner().StepProbabilities(step);
      for (int32_t& state : states) {
        const int link = PickOne(filter_->runner().Origins(probabilities, Before(step), state),
                                 random.Uniform());
        state = plan_.step.links[plan_.step.first_links[state] + link].from;
      }
    }
  }
}

}  // namespace motes
