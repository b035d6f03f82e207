#include "core/job/fit/path_drawing.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/engine/plan.h"
#include "core/infer/mcmc/kernel.h"
#include "core/job/rows.h"
#include "core/job/saved/saving.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostNumbers = 16'000'000;
// A number is held as a task's state, as that state's bytes, and in the result's making.
constexpr int64_t kBytesPerNumber = 3 * sizeof(double);
constexpr double kMostTasks = 512;
constexpr double kWorkPerNumber = 5;
// A replay with no stored estimate needs a short chain to find one, of about this many filter runs.
constexpr double kRecoveryRuns = 12;

// The place of the i-th of `count` that are spread evenly over `size`.
int64_t Spread(int64_t i, int64_t count, int64_t size) { return (2 * i + 1) * size / (2 * count); }

}  // namespace

int64_t PathDrawing::end_numbers() const {
  const BoundModel& bound = method_->bound();
  return std::ssize(bound.series().groups) *
         CountColumns(RingsOf(bound.model(), /*effects_given=*/false));
}

int64_t PathDrawing::MostPaths(int64_t memory_limit) const {
  return std::min(kMostNumbers, memory_limit / 2 / kBytesPerNumber) /
         std::max<int64_t>(path_numbers(), 1);
}

double PathDrawing::Bytes(int64_t particles, int64_t paths) const {
  return PathSamplerBytes(*method_, particles, static_cast<int>(kept_.size())) +
         1.0 * kBytesPerNumber * paths * path_numbers();
}

double PathDrawing::Work(const Replay& replay) const {
  if (!replay.path.empty()) return kWorkPerNumber * (path_numbers() + replay.path.size());
  if (!method_->random()) return 5 * method_->Work(1) + path_numbers() * (1 + kWorkPerNumber);
  return (replay.log_likelihoods.empty() ? kRecoveryRuns : 1) * method_->Work(replay.particles) +
         path_numbers() * (replay.particles + kWorkPerNumber);
}

std::vector<saved::PathTask> PathDrawing::Plan(std::span<const Replay> replays, int64_t count,
                                               bool with_ends) const {
  const auto parts =
      static_cast<int64_t>(std::clamp(std::ceil(count * Work(replays[0]) / kTaskWork * 4), 1.0,
                                      std::min<double>(kMostTasks, count)));
  std::vector<saved::PathTask> tasks;
  for (int64_t i = 0; i < count; ++i) {
    const Replay& replay = replays[Spread(i, count, std::ssize(replays))];
    // Particle Gibbs that began in release 1.0 has some replays with no path, which go apart.
    if (i == 0 || i * parts / count != (i - 1) * parts / count ||
        replay.path.empty() != tasks.back().replays(0).path().empty())
      tasks.emplace_back().set_first(i);
    saved::PathTask& task = tasks.back();
    task.set_total(count);
    task.set_with_ends(with_ends);
    SaveTo(replay, *task.add_replays());
  }
  return tasks;
}

absl::Status PathDrawing::Run(saved::PathTask& task, Executor& executor,
                              const Posterior* posterior) const {
  std::vector<Replay> replays;
  for (const saved::Replay& replay : task.replays()) replays.push_back(RestoreAs<Replay>(replay));
  ASSIGN_OR_RETURN(const ReplayedPaths drawn,
                   replays[0].path.empty()
                       ? DrawPaths(*method_, replays, kept_, key_.With(task.first()), executor)
                       : posterior->kernel->FollowPaths(*posterior, replays, kept_, executor));
  for (saved::Replay& replay : *task.mutable_replays()) replay.clear_path();
  task.set_inexact(drawn.inexact);
  task.mutable_values()->Add(drawn.paths.values.begin(), drawn.paths.values.end());
  for (size_t path = 0; path < replays.size() && task.with_ends(); ++path) {
    for (const Cloud& cloud : drawn.ends) {
      for (const double* column : cloud.columns()) task.add_ends(column[path]);
    }
  }
  return executor.Cancelled() ? absl::CancelledError("cancelled") : absl::OkStatus();
}

void PathDrawing::WarnIfInexact(std::span<const saved::PathTask> tasks, v1::Result& result) const {
  const double paths = tasks[0].total();
  double share = 0;
  for (const saved::PathTask& task : tasks)
    share += task.inexact() / paths / method_->bound().series().groups.size();
  if (share <= 1 / std::sqrt(paths)) return;
  result.add_warnings(absl::StrFormat(
      "the states may be biased: the sampler's own filters could not be run again, as after a "
      "one-pass sampler or an upgrade, and the likelihood is too noisy or costly to replace %.0f%% "
      "of them exactly. A new fit by pmmh or pgibbs gives exact states",
      100 * share));
}

void PathDrawing::Summarize(std::span<const saved::PathTask> tasks, int whole, v1::Result& result,
                            std::span<const int64_t> order) const {
  if (kept_.empty()) return;
  const BoundModel& bound = method_->bound();
  const int64_t count = tasks[0].total();
  result.set_state_kind("smoothed");
  v1::Names names = NameRows(bound, kept_);
  if (!result.names().groups().empty()) names.clear_groups();
  result.mutable_names()->MergeFrom(names);
  Summarizer summarizer(count, bound.levels());
  std::fill_n(summarizer.weights(), count, 1.0 / count);
  Columns values(1, count);
  std::vector<double> paths(std::min<int64_t>(whole, count));
  for (int64_t place = 0; place < bound.series().rows(); ++place) {
    const int64_t row = order.empty() ? place : order[place];
    if (order.empty()) AddLabels(bound.series(), row, result);
    for (size_t entry = 0; entry < kept_.size(); ++entry) {
      for (const saved::PathTask& task : tasks) {
        std::copy_n(task.values().begin() + (row * kept_.size() + entry) * task.replays_size(),
                    task.replays_size(), values[0] + task.first());
      }
      v1::RowSummary& column =
          (*result.mutable_states())[bound.model().reported[kept_[entry]].name];
      AddSummary(summarizer.Summarize(values[0]), column);
      for (int i = 0; i < paths.size(); ++i)
        paths[i] = values[0][Spread(i, std::ssize(paths), count)];
      AddPaths(paths, column);
    }
  }
}

}  // namespace motes
