#include "core/smooth/finite.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/filter/picking.h"
#include "core/language/algebra/expr.h"
#include "core/status_macros.h"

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

std::span<const Chance> FiniteSmoother::Before(int64_t step) const {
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
  std::vector<double> chances = filter_->Probabilities(), earlier;
  FiniteRunner& runner = filter_->runner();
  for (int64_t row = rows.end; row-- > rows.begin;) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    smoothed.push_back({.row = row,
                        .summaries = filter_->SummarizeAt(row, chances, options_.reported),
                        .paths = paths.OfRow(row)});
    const Range gap = timeline_.StepsTo(row);
    for (int64_t step = gap.end; step-- > gap.begin; chances.swap(earlier)) {
      const std::span<const Chance> probabilities = runner.StepProbabilities(step);
      earlier.assign(chances.size(), 0);
      for (int to = 0; to < chances.size(); ++to) {
        if (chances[to] == 0) continue;
        const FinitePlan::Link* link = &plan_.step.links[plan_.step.first_links[to]];
        for (const double origin : runner.Origins(probabilities, Before(step), to))
          earlier[link++->from] += origin * chances[to];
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
      const std::span<const Chance> probabilities = filter_->runner().StepProbabilities(step);
      for (int32_t& state : states) {
        const int link = PickOne(filter_->runner().Origins(probabilities, Before(step), state),
                                 random.Uniform());
        state = plan_.step.links[plan_.step.first_links[state] + link].from;
      }
    }
  }
}

Viterbi::Viterbi(const FilterMethod& method, SmoothOptions options, Executor& executor)
    : options_(std::move(options)),
      executor_(executor),
      filter_(Downcast<ForwardFilter>(method.Make(1, executor))) {}

absl::Status Viterbi::Run(const FilterRun& run, Chunk& /*chunk*/, Visit visit) {
  filter_->Start(run);
  RETURN_IF_ERROR(filter_->Advance().status());
  std::vector<double> scores(filter_->chances().size());
  std::ranges::transform(filter_->chances(), scores.begin(), &Chance::log);
  std::vector<std::vector<int>> origins(1);
  while (!filter_->done()) {
    origins.push_back(Extend(filter_->next_row(), scores));
    RETURN_IF_ERROR(filter_->Advance().status());
  }
  if (filter_->collapse()) return absl::OkStatus();
  auto state = static_cast<int>(std::ranges::max_element(scores) - scores.begin());
  std::vector<SmoothedRow> path;
  for (int64_t row = filter_->next_row() - 1; !origins.empty(); origins.pop_back(), --row) {
    const std::vector<double*>& values = filter_->runner().Report(row);
    SmoothedRow& found = path.emplace_back(SmoothedRow{.row = row});
    for (const int entry : options_.reported) found.paths.push_back(values[entry][state]);
    if (!origins.back().empty()) state = origins.back()[state];
  }
  return VisitInReverse(path, visit);
}

std::vector<int> Viterbi::Extend(int64_t row, std::vector<double>& scores) {
  const FinitePlan& plan = filter_->plan();
  FiniteRunner& runner = filter_->runner();
  const Range gap = plan.bound.plan().timeline.StepsTo(row);
  std::vector<int> origins(scores.size());
  std::vector<double> best(scores.size(), -kInfinity);
  std::vector<Chance> chances, next;
  const auto offer = [&](int from, int to, Chance probability) {
    if (const double score = scores[from] + probability.log(); score > best[to]) {
      best[to] = score;
      origins[to] = from;
    }
  };
  if (gap.size() == 1) {
    const Chance* probability = runner.StepProbabilities(gap.begin).data();
    for (const auto [from, to] : plan.step.links) offer(from, to, *probability++);
  }
  for (int from = 0; from < scores.size() && gap.size() != 1 && !executor_.Cancelled(); ++from) {
    chances.assign(scores.size(), Chance());
    chances[from] = Chance(1);
    for (int64_t step = gap.begin; step < gap.end; ++step, chances.swap(next))
      runner.Step(step, chances, next);
    for (int to = 0; to < scores.size(); ++to) offer(from, to, chances[to]);
  }
  std::ranges::transform(best, runner.LogDensities(row), scores.begin(), std::plus());
  return origins;
}

}  // namespace motes
