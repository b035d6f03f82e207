#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/engine/window.h"
#include "core/job/fit/path_drawing.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_series.h"
#include "core/job/stages/stages.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kLeastDraws = 500;
constexpr int64_t kMostDraws = 1000;
constexpr int64_t kMaxDraws = 100'000;
// A path costs a little more than an iteration, so one for this many adds under a tenth to the
// work.
constexpr int64_t kIterationsPerDraw = 20;
constexpr int64_t kTooFewPaths = 100;
constexpr int64_t kMostEndNumbers = 4'000'000;
// A fit keeps this many draws of the parameters, from which a comparison fits its proposal.
constexpr int64_t kComparisonDraws = 500;
// No chain shares this stream, since a chain's keys start with its number.
constexpr uint64_t kPathStream = ~uint64_t{0};

class StateStage final : public FitStage {
 public:
  StateStage(const Problem& problem, const FitProblem& fit, std::vector<int> kept)
      : FitStage(saved::FitJobTask::kPaths),
        posterior_(fit.posterior),
        method_(fit.posterior.estimator().filter()),
        with_paths_(method_, std::move(kept), RandomKey(problem.spec.seed()).With(kPathStream)),
        ends_alone_(method_, {}, RandomKey(problem.spec.seed()).With(kPathStream)),
        paths_(problem.spec.fit().paths()),
        least_particles_(fit.options.particles.value_or(kMaxLanes)),
        memory_limit_(problem.memory_limit),
        costly_(fit.costly != nullptr) {
    if (method_ == nullptr || method_->kind().family == FilterKind::kBlock) {
      draws_ = 0;  // Only a filter can draw states, and the block filter keeps no whole path.
    } else if (problem.spec.fit().has_state_draws()) {
      draws_ = problem.spec.fit().state_draws();
    } else if (paths_ > kLeastDraws) {
      draws_ = paths_;
    }
  }

  // Refuses what does not fit in memory, and tells the sampler what to keep.
  absl::Status Configure(const v1::JobSpec& spec, FitOptions& options) const {
    if (draws_) options.replays = std::max(*draws_, kComparisonDraws);
    options.most_path_numbers = MostPathNumbers();
    if (draws_ == 0) return RefuseSettings(spec, {"keep"}, "a fit with no state draws");
    const int64_t asked = draws_.value_or(paths_), most = with_paths_.MostPaths(memory_limit_);
    if (asked <= most) return absl::OkStatus();
    return absl::ResourceExhaustedError(
        absl::StrCat("there is room for ", most, " paths of these states and rows, not ", asked,
                     "; ask for fewer, or for fewer states (--keep)"));
  }

  double task_bytes() const override {
    return draws_ == 0 ? 0
                       : std::min<double>(memory_limit_, with_paths_.Bytes(least_particles_, 0));
  }

  absl::Status Plan(StageContext& context) const override {
    if (context.tasks.empty()) {
      Begin(context);
    } else {
      End(context);
    }
    return absl::OkStatus();
  }

  Events Run(const saved::FitJob& /*job*/, saved::FitJobTask& task,
             Executor& executor) const override {
    saved::PathTask& paths = *task.mutable_paths();
    RETURN_IF_ERROR(
        (paths.ends_alone() ? ends_alone_ : with_paths_).Run(paths, executor, &posterior_));
    return std::vector<v1::Event>();
  }

 private:
  int64_t MostPathNumbers() const {
    // Planning holds each number in the chains, in their saved form and its bytes, and in the
    // tasks.
    constexpr int64_t kBytesPerNumber = 6 * sizeof(double);
    return draws_ == 0 ? 0
                       : std::min(FitOptions().most_path_numbers, memory_limit_ / kBytesPerNumber);
  }

  int64_t CountDraws(int64_t filter_runs, bool finishing) const {
    const int64_t least = finishing && costly_ ? kTooFewPaths / 5
                          : costly_            ? 2 * kTooFewPaths
                                               : kLeastDraws;
    return draws_.value_or(method_->random()
                               ? std::clamp(filter_runs / kIterationsPerDraw,
                                            std::max<int64_t>(least, paths_), kMostDraws)
                               : kMostDraws);
  }

  void Begin(StageContext& context) const {
    const StageOutput& output = context.output;
    const int64_t all = std::ssize(output.replays), kept = std::min(kComparisonDraws, all);
    for (int64_t i = 0; i < kept; ++i) {
      const std::vector<double>& draw = output.replays[i * all / kept].parameters;
      context.job.mutable_draws()->Add(draw.begin(), draw.end());
    }
    for (saved::PathTask& task : PlanPaths(output.replays, output.filter_runs,
                                           context.job.finishing(), *context.round.result))
      *context.tasks.emplace_back().mutable_paths() = std::move(task);
    if (context.tasks.empty()) return;
    *context.job.mutable_result() = *std::exchange(context.round.result, std::nullopt);
    context.job.mutable_row_order()->Assign(output.row_order.begin(), output.row_order.end());
    context.round.progress.set_phase("drawing paths");
  }

  // Returns no tasks if there are no states to draw, or no room for them, of which it warns.
  std::vector<saved::PathTask> PlanPaths(std::span<const Replay> replays, int64_t filter_runs,
                                         bool finishing, v1::Result& result) const {
    if (replays.empty() || draws_ == 0) return {};
    int64_t count = std::min(CountDraws(filter_runs, finishing), std::ssize(replays));
    const int64_t fitting =
        MostPathNumbers() / 2 / std::max<int64_t>(1, replays.back().path.size());
    if (!replays.back().path.empty() && std::max(count, fitting) < draws_.value_or(kTooFewPaths)) {
      result.add_warnings(absl::StrCat("the states rest on only ", count,
                                       " paths, since the chains had no room to keep more; run "
                                       "smooth at the posterior mean for more"));
    }
    const int64_t particles = std::ranges::max_element(replays, {}, &Replay::particles)->particles;
    const int64_t room = std::min(count, with_paths_.MostPaths(memory_limit_));
    const bool with_paths = room >= std::min(count, kTooFewPaths) &&
                            with_paths_.Bytes(particles, room) <= memory_limit_;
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

  void End(StageContext& context) const {
    std::vector<saved::PathTask> tasks;
    for (saved::FitJobTask& task : std::exchange(context.tasks, {}))
      tasks.push_back(std::move(*task.mutable_paths()));
    saved::FitJob& job = context.job;
    v1::Result& result = context.round.result.emplace(std::move(*job.mutable_result()));
    job.clear_result();
    context.round.progress = ProgressOf("drawing paths", 1);
    with_paths_.WarnIfInexact(tasks, result);
    if (!tasks[0].ends_alone())
      with_paths_.Summarize(tasks, paths_, result,
                            {job.row_order().data(), static_cast<size_t>(job.row_order_size())});
    if (tasks[0].with_ends()) KeepEnds(tasks, *job.mutable_ends());
  }

  void KeepEnds(std::span<const saved::PathTask> tasks, saved::FitEnds& ends) const {
    *ends.mutable_tail() = Save(TailOf(method_->bound()));
    ends.set_spacing(UsualSpacing(method_->bound().series()));
    ends.set_draws(tasks[0].total());
    for (const saved::PathTask& task : tasks) {
      for (const saved::Replay& replay : task.replays())
        ends.mutable_parameters()->MergeFrom(replay.parameters());
      ends.mutable_states()->MergeFrom(task.ends());
    }
  }

  const Posterior& posterior_;
  const std::shared_ptr<const FilterMethod> method_;
  const PathDrawing with_paths_, ends_alone_;
  const int paths_;
  const int64_t least_particles_, memory_limit_;
  const bool costly_;
  std::optional<int64_t> draws_;  // absent if the stage chooses how many
};

}  // namespace

absl::StatusOr<std::shared_ptr<const FitStage>> MakeStateStage(const Problem& problem,
                                                               FitProblem& fit) {
  const v1::FitSettings& settings = problem.spec.fit();
  RETURN_IF_ERROR(CheckRange("state_draws", settings.state_draws(), 0, kMaxDraws));
  RETURN_IF_ERROR(CheckRange(
      "paths", settings.paths(), 0,
      settings.has_state_draws() ? std::min(kMaxPaths, settings.state_draws()) : kMaxPaths));
  ASSIGN_OR_RETURN(std::vector<int> kept, KeptEntries(problem));
  auto stage = std::make_shared<StateStage>(problem, fit, std::move(kept));
  RETURN_IF_ERROR(stage->Configure(problem.spec, fit.options));
  return stage;
}

}  // namespace motes
