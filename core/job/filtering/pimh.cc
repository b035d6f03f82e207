#include "core/job/filtering/pimh.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/job/choice.h"
#include "core/job/filtering/replicates.h"
#include "core/job/fit/path_drawing.h"
#include "core/job/rows.h"
#include "core/job/step_report.h"
#include "core/smooth/independence.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int kDefaultIterations = 1000;
constexpr int64_t kMostEstimates = 10'000'000;
constexpr int64_t kMostDraws = 20'000;
constexpr double kMostTasks = 1024;
constexpr double kFewDraws = 40;
enum Stream : uint64_t { kFilters, kChains, kPaths };

class Pimh final : public Job {
 public:
  Pimh(FilterSetup setup, std::vector<double> parameters, PathDrawing drawing,
       const v1::JobSpec& spec, int64_t draws)
      : method_(spec.method()),
        setup_(std::move(setup)),
        parameters_(std::move(parameters)),
        drawing_(std::move(drawing)),
        groups_(static_cast<int>(setup_.bound().series().groups.size())),
        iterations_(spec.smooth().iterations()),
        warmup_(iterations_ / 10),
        draws_(draws),
        paths_(spec.smooth().paths()) {}

  int64_t task_bytes() const override { return setup_.task_bytes; }

 private:
  uint64_t SeedOf(int64_t iteration) const {
    return RandomStream(setup_.Key(kFilters).With(iteration))();
  }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& /*log*/, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::PimhJob>(state));
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::PimhTask>(ended));
    if (tasks.empty()) return PlanEstimates();
    if (tasks[0].has_estimates()) return PlanPaths(tasks);
    std::vector<saved::PathTask> drawn;
    drawn.reserve(tasks.size());
    for (saved::PimhTask& task : tasks) drawn.push_back(std::move(*task.mutable_paths()));
    Round round{.progress = ProgressOf("drawing paths", 1),
                .result = std::move(*job.mutable_result())};
    drawing_.WarnIfInexact(drawn, *round.result);
    drawing_.Summarize(drawn, paths_, *round.result);
    ReportStep(setup_.bound(), CheckStepOf(setup_, parameters_, executor), *round.result);
    return round;
  }

  Round PlanEstimates() const {
    const int64_t all = warmup_ + iterations_;
    const double work = all * setup_.method->Work(setup_.options().particles);
    const auto count = static_cast<int64_t>(
        std::clamp(std::ceil(4 * work / kTaskWork), 1.0, std::min<double>(kMostTasks, all)));
    Round round{.progress = ProgressOf("filtering", 0)};
    for (int64_t i = 0; i < count; ++i) {
      saved::PimhTask task;
      task.mutable_estimates()->set_begin(all * i / count);
      task.mutable_estimates()->set_end(all * (i + 1) / count);
      round.tasks.push_back(task.SerializeAsString());
    }
    return round;
  }

  Round PlanPaths(const std::vector<saved::PimhTask>& tasks) const {
    Round round{.progress = ProgressOf("drawing paths", 0.5)};
    saved::PimhJob job;
    v1::Result& result = *job.mutable_result();
    ReportAccuracy(method_, *setup_.method, result);
    google::protobuf::RepeatedField<int64_t> counts;
    for (const saved::PimhTask& task : tasks) AddCounts(task.estimates().invalid_counts(), counts);
    ReportInvalidParticles(setup_.method->followed().model(), {counts.begin(), counts.end()},
                           result);
    std::vector<Replay> replays(
        draws_, {.parameters = parameters_, .particles = setup_.options().particles});
    double accepted = 0, least_draws = HUGE_VAL;
    for (int group = 0; group < groups_; ++group) {
      const std::vector<double> estimates = EstimatesOf(tasks, group);
      const std::optional<IndependenceChain> chain =
          RunIndependenceChain(estimates, warmup_, setup_.Key(kChains).With(group));
      if (!chain)
        return {.progress = round.progress, .result = Impossible(tasks, group, std::move(result))};
      for (int64_t i = 0; i < draws_; ++i) {
        const int64_t held = chain->held[i * iterations_ / draws_];
        replays[i].seeds.push_back(SeedOf(held));
        replays[i].log_likelihoods.push_back(estimates[held]);
      }
      result.set_log_likelihood(result.log_likelihood() + PoolReplicates(estimates).log_likelihood);
      accepted += chain->accepted;
      least_draws = std::min(least_draws, EffectiveDraws(*chain));
    }
    result.set_acceptance_rate(accepted / groups_ / iterations_);
    if (least_draws < kFewDraws && setup_.method->random()) {
      result.add_warnings(
          absl::StrFormat("the chain is worth only about %.0f independent paths, which is too few "
                          "for the intervals; use more particles or iterations",
                          least_draws));
    }
    for (saved::PathTask& paths : drawing_.Plan(replays, draws_, /*with_ends=*/false)) {
      saved::PimhTask task;
      *task.mutable_paths() = std::move(paths);
      round.tasks.push_back(task.SerializeAsString());
    }
    round.state = job.SerializeAsString();
    return round;
  }

  std::vector<double> EstimatesOf(const std::vector<saved::PimhTask>& tasks, int group) const {
    std::vector<double> estimates;
    for (const saved::PimhTask& task : tasks) {
      const auto& all = task.estimates().log_likelihoods();
      for (int i = group; i < all.size(); i += groups_) estimates.push_back(all[i]);
    }
    return estimates;
  }

  // The first task has the group's collapse, since every filter of warm-up had one.
  v1::Result Impossible(const std::vector<saved::PimhTask>& tasks, int group,
                        v1::Result result) const {
    result.set_log_likelihood(-HUGE_VAL);
    ReportCollapse(tasks[0].estimates().collapses().at(group), *setup_.method,
                   "every filter of warm-up lost its particles; in the first: ", result);
    return result;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& /*state*/, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(auto task, ParseState<saved::PimhTask>(start));
    std::vector<v1::Event> events(1);
    if (task.has_paths()) {
      saved::PathTask& paths = *task.mutable_paths();
      RETURN_IF_ERROR(drawing_.Run(paths, worker));
      *events[0].mutable_progress() = ProgressOf(
          "drawing paths", 0.5 + 0.5 * (paths.first() + paths.replays_size()) / paths.total());
    } else {
      RETURN_IF_ERROR(Estimate(*task.mutable_estimates(), worker));
      *events[0].mutable_progress() =
          ProgressOf("filtering", 0.5 * task.estimates().end() / (warmup_ + iterations_));
    }
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  absl::Status Estimate(saved::PimhEstimates& task, Executor& executor) const {
    const std::unique_ptr<Filter> filter = setup_.Make(executor);
    for (int64_t iteration = task.begin(); iteration < task.end(); ++iteration) {
      for (int group = 0; group < groups_; ++group) {
        RETURN_IF_ERROR(filter->Run({parameters_, RandomKey(SeedOf(iteration)), group}).status());
        saved::FilterSnapshot end;
        SaveTo(filter->Outcome(), end);
        task.add_log_likelihoods(end.log_likelihood());
        AddCounts(end.invalid_counts(), *task.mutable_invalid_counts());
        if (iteration == 0 && end.has_collapse())
          (*task.mutable_collapses())[group] = end.collapse();
      }
    }
    return absl::OkStatus();
  }

  const std::string method_;
  const FilterSetup setup_;
  const std::vector<double> parameters_;
  const PathDrawing drawing_;
  const int groups_;
  const int64_t iterations_, warmup_, draws_;
  const int paths_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Job>> MakePimh(Problem& problem, FilterSetup setup,
                                              std::vector<double> parameters,
                                              std::vector<int> kept) {
  v1::SmoothSettings& settings = *problem.spec.mutable_smooth();
  if (!settings.has_iterations())
    settings.set_iterations(std::max(kDefaultIterations, settings.paths()));
  RETURN_IF_ERROR(CheckRange("iterations", settings.iterations(), 1,
                             kMostEstimates / std::ssize(problem.series->groups)));
  RETURN_IF_ERROR(CheckRange("paths", settings.paths(), 0, settings.iterations()));
  problem.spec.set_particles(setup.options().particles);
  PathDrawing drawing(setup.method, std::move(kept), setup.Key(kPaths));
  const int64_t wanted = std::min<int64_t>(settings.iterations(), kMostDraws);
  const int64_t draws = std::min(
      wanted, std::max<int64_t>({drawing.MostPaths(problem.memory_limit), settings.paths(), 100}));
  const double bytes = drawing.Bytes(setup.options().particles, draws);
  RETURN_IF_ERROR(
      CheckMemory(problem, bytes, "the smoother " + problem.spec.method(),
                  "it holds every row, so use fewer particles or states (--keep), or fixed-lag"));
  setup.task_bytes = static_cast<int64_t>(bytes);
  return std::make_unique<Pimh>(std::move(setup), std::move(parameters), std::move(drawing),
                                problem.spec, draws);
}

}  // namespace motes
