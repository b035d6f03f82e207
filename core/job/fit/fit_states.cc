#include "core/job/fit/fit_states.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/engine/window.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_series.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kLeastDraws = 500;
constexpr int64_t kMostDraws = 1000;
constexpr int64_t kMaxDraws = 100'000;
// A path costs a little more than an iteration, so between those bounds they add under a tenth.
constexpr int64_t kIterationsPerDraw = 20;
constexpr int64_t kTooFewPaths = 100;
constexpr int64_t kMostEndNumbers = 4'000'000;
// A chain's own keys start with its number.
constexpr uint64_t kPathStream = ~uint64_t{0};

}  // namespace

FitStates::FitStates(const Problem& problem, const Posterior& posterior, std::vector<int> kept)
    : method_(posterior.estimator().shared_method()),
      with_paths_(method_, std::move(kept), RandomKey(problem.spec.seed()).With(kPathStream)),
      ends_alone_(method_, {}, RandomKey(problem.spec.seed()).With(kPathStream)),
      paths_(problem.spec.fit().paths()),
      memory_limit_(problem.memory_limit) {
  if (problem.spec.fit().has_state_draws()) {
    draws_ = problem.spec.fit().state_draws();
  } else if (paths_ > kLeastDraws) {
    draws_ = paths_;
  }
}

absl::StatusOr<FitStates> FitStates::Create(const Problem& problem, const Posterior& posterior) {
  const v1::FitSettings& settings = problem.spec.fit();
  RETURN_IF_ERROR(CheckRange("state_draws", settings.state_draws(), 0, kMaxDraws));
  RETURN_IF_ERROR(CheckRange(
      "paths", settings.paths(), 0,
      settings.has_state_draws() ? std::min(kMaxPaths, settings.state_draws()) : kMaxPaths));
  ASSIGN_OR_RETURN(std::vector<int> kept, KeptEntries(problem));
  FitStates states(problem, posterior, std::move(kept));
  if (states.draws_ == 0)
    RETURN_IF_ERROR(RefuseSettings(problem.spec, {"keep"}, "a fit with no state draws"));
  const int64_t asked = states.draws_.value_or(states.paths_),
                most = states.with_paths_.MostPaths(problem.memory_limit);
  if (asked <= most) return states;
  return absl::ResourceExhaustedError(
      absl::StrCat("there is room for ", most, " paths of these states and rows, not ", asked,
                   "; ask for fewer, or for fewer states (--keep)"));
}

int64_t FitStates::Bytes(int64_t particles) const {
  return draws_ == 0 ? 0
                     : static_cast<int64_t>(
                           std::min<double>(memory_limit_, with_paths_.Bytes(particles, 0)));
}

int64_t FitStates::MostPathNumbers() const {
  // Planning holds each number in the chains, in their saved form and its bytes, and in the tasks.
  constexpr int64_t kBytesPerNumber = 6 * sizeof(double);
  return draws_ == 0 ? 0
                     : std::min(FitOptions().most_path_numbers, memory_limit_ / kBytesPerNumber);
}

std::vector<Replay> FitStates::Thin(std::span<const Replay> replays) {
  std::vector<Replay> some(std::min(kThinned, std::ssize(replays)));
  for (size_t i = 0; i < some.size(); ++i) some[i] = replays[i * replays.size() / some.size()];
  return some;
}

int64_t FitStates::CountDraws(int64_t filter_runs) const {
  return draws_.value_or(method_->random()
                             ? std::clamp(filter_runs / kIterationsPerDraw, kLeastDraws, kMostDraws)
                             : kMostDraws);
}

std::vector<saved::PathTask> FitStates::Plan(std::span<const Replay> replays, int64_t filter_runs,
                                             v1::Result& result) const {
  if (replays.empty() || draws_ == 0) return {};
  int64_t count = std::min(CountDraws(filter_runs), std::ssize(replays));
  const int64_t fitting = MostPathNumbers() / 2 / std::max<int64_t>(1, replays.back().path.size());
  if (!replays.back().path.empty() && std::max(count, fitting) < draws_.value_or(kTooFewPaths)) {
    result.add_warnings(absl::StrCat("the states rest on only ", count,
                                     " paths, since the chains had no room to keep more; run "
                                     "smooth at the posterior mean for more"));
  }
  const int64_t particles = std::ranges::max_element(replays, {}, &Replay::particles)->particles;
  const int64_t room = std::min(count, with_paths_.MostPaths(memory_limit_));
  const bool with_paths =
      room >= std::min(count, kTooFewPaths) && with_paths_.Bytes(particles, room) <= memory_limit_;
  if (with_paths) {
    count = room;
  } else {
    result.add_warnings(
        "the states are left out, since their paths would take too much memory; name fewer with "
        "--keep, or run smooth at the posterior mean");
  }
  const bool with_ends = count * with_paths_.end_numbers() <= kMostEndNumbers;
  if (!with_paths && (!with_ends || ends_alone_.Bytes(particles, 0) > memory_limit_)) return {};
  result.mutable_fit()->set_state_draws(count);
  std::vector<saved::PathTask> tasks =
      (with_paths ? with_paths_ : ends_alone_).Plan(replays, count, with_ends);
  for (saved::PathTask& task : tasks) task.set_ends_alone(!with_paths);
  return tasks;
}

absl::Status FitStates::Run(saved::PathTask& task, Executor& executor) const {
  return (task.ends_alone() ? ends_alone_ : with_paths_).Run(task, executor);
}

void FitStates::Conclude(std::span<const saved::PathTask> tasks, saved::FitJob& job) const {
  with_paths_.WarnIfInexact(tasks, *job.mutable_result());
  if (!tasks[0].ends_alone())
    with_paths_.Summarize(tasks, paths_, *job.mutable_result(),
                          {job.row_order().data(), static_cast<size_t>(job.row_order_size())});
  if (!tasks[0].with_ends()) return;
  saved::FitEnds& ends = *job.mutable_ends();
  *ends.mutable_tail() = Save(TailOf(method_->bound()));
  ends.set_spacing(UsualSpacing(method_->bound().series()));
  ends.set_draws(tasks[0].total());
  for (const saved::PathTask& task : tasks) {
    for (const saved::Replay& replay : task.replays())
      ends.mutable_parameters()->MergeFrom(replay.parameters());
    ends.mutable_states()->MergeFrom(task.ends());
  }
}

}  // namespace motes
