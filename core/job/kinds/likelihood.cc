// The likelihood job: independent runs of a particle filter at each point of a grid. Short runs
// share a task, and a long one takes several. Replicate r has the same random numbers at every
// point, so a point's estimates do not depend on the rest of the grid.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/text.h"
#include "core/job/choice.h"
#include "core/job/filtering/grid.h"
#include "core/job/filtering/parts.h"
#include "core/job/filtering/replicates.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/job/step_report.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// A small job is cut finer than kTaskWork, to spread over the workers, but not so fine that saving
// its tasks takes a noticeable share of the time.
constexpr double kWantedTasks = 32;
constexpr double kLeastTaskWork = kTaskWork / 6;

constexpr int64_t kTasksPerRound = 256;
constexpr int64_t kSavedBytesPerRound = int64_t{64} << 20;

// Above this variance of the logs, a few replicates carry the mean and its error is understated.
constexpr double kNoisyVariance = 4;

void Merge(const google::protobuf::RepeatedField<int64_t>& invalid_counts,
           const saved::Collapse* collapse, int64_t estimate, saved::Failures& into) {
  AddCounts(invalid_counts, *into.mutable_invalid_counts());
  if (collapse == nullptr || (into.has_collapse() && into.collapsed_estimate() < estimate)) return;
  *into.mutable_collapse() = *collapse;
  into.set_collapsed_estimate(estimate);
}

// This many replicates measure the variance well enough that a low ESS needs no warning.
constexpr int64_t kEnoughReplicates = 20;

// A row adds about 1 / ESS to the variance of the log-likelihood, so one row of ESS 9 is no alarm.
bool MayBiasLikelihood(const saved::LowEss& low_ess) {
  constexpr double kAlarmingVariance = 0.2;
  return low_ess.rows() > 0 && low_ess.rows() / low_ess.least_ess() >= kAlarmingVariance;
}

void KeepIfHighest(double estimate, const saved::LowEss& low_ess, saved::Failures& into) {
  if (into.has_highest() && estimate <= into.highest()) return;
  into.set_highest(estimate);
  *into.mutable_low_ess_of_highest() = low_ess;
}

template <typename Message>
const saved::Collapse* CollapseOf(const Message& message) {
  return message.has_collapse() ? &message.collapse() : nullptr;
}

class LikelihoodJob final : public Job {
 public:
  LikelihoodJob(FilterSetup setup, ParameterGrid grid, int64_t replicates)
      : setup_(std::move(setup)), grid_(std::move(grid)), replicates_(replicates) {}

  int64_t task_bytes() const override { return setup_.task_bytes; }

 private:
  int64_t estimates() const { return grid_.points() * replicates_; }
  int64_t rows() const { return setup_.bound().series().rows(); }
  bool in_chunks() const { return setup_.chunk_rows < rows(); }

  int64_t EstimatesPerTask() const {
    if (in_chunks()) return 1;
    const double work =
        std::clamp(estimates() * setup_.work / kWantedTasks, kLeastTaskWork, kTaskWork);
    return std::clamp<double>(work / setup_.work, 1, 1.0 * kEventBytes / sizeof(double));
  }

  int64_t TasksPerRound() const {
    if (!in_chunks()) return kTasksPerRound;
    return std::clamp<int64_t>(kSavedBytesPerRound / setup_.saved_bytes, 1, kWantedTasks);
  }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::LikelihoodJob>(state));
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::LikelihoodTask>(ended));
    Round round;
    if (job.finishing()) return ConcludeEarly(job, log, executor);
    double left = estimates() - job.next_estimate();
    for (const saved::LikelihoodTask& task : tasks) {
      if (task.next_estimate() < task.end_estimate()) {
        left += 1 - 1.0 * task.run().next_row() / rows();
        round.tasks.push_back(task.SerializeAsString());
      } else {
        const saved::Failures& its = task.failures();
        AddLikelihoods(task.sums(), *job.mutable_sums());
        if (its.diffuse()) job.mutable_failures()->set_diffuse(true);
        Merge(its.invalid_counts(), CollapseOf(its), its.collapsed_estimate(),
              *job.mutable_failures());
        if (its.has_highest())
          KeepIfHighest(its.highest(), its.low_ess_of_highest(), *job.mutable_failures());
      }
    }
    while (round.tasks.size() < TasksPerRound() && job.next_estimate() < estimates()) {
      saved::LikelihoodTask task;
      task.set_next_estimate(job.next_estimate());
      task.set_end_estimate(std::min(estimates(), job.next_estimate() + EstimatesPerTask()));
      job.set_next_estimate(task.end_estimate());
      round.tasks.push_back(task.SerializeAsString());
    }
    if (round.tasks.empty()) {
      ASSIGN_OR_RETURN(round.result, Conclude(job.failures(), log, executor));
      // A run that collapses leaves the later groups out.
      if (!job.failures().has_collapse())
        ReportParts(job.sums(), replicates_, GroupLabels(), *setup_.method, *round.result);
    }
    round.progress = ProgressAt(estimates() - left);
    round.state = job.SerializeAsString();
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& /*state*/, const std::string& start,
                                      Worker& executor) const override {
    ASSIGN_OR_RETURN(auto task, ParseState<saved::LikelihoodTask>(start));
    const std::unique_ptr<Filter> filter = setup_.Make(executor);
    v1::Estimates made;
    made.set_first_replicate(task.next_estimate() + 1);
    for (int64_t estimate = task.next_estimate(); estimate < task.end_estimate(); ++estimate) {
      saved::FilterSnapshot& run = *task.mutable_run();
      RETURN_IF_ERROR(Advance(estimate, *filter, task, executor));
      if (!run.done()) return TaskOutcome{task.SerializeAsString()};
      made.add_replicates(run.log_likelihood());
      Merge(run.invalid_counts(), CollapseOf(run), estimate, *task.mutable_failures());
      KeepIfHighest(run.log_likelihood(), task.low_ess(), *task.mutable_failures());
      if (run.diffuse()) task.mutable_failures()->set_diffuse(true);
      run.Clear();
      task.clear_low_ess();
      AddLikelihoods(task.parts(), *task.mutable_sums());
      task.clear_parts();
    }
    task.set_next_estimate(task.end_estimate());
    std::vector<v1::Event> events(1);
    *events[0].mutable_estimates() = std::move(made);
    // Events are logged in the order of the tasks, so by then all earlier estimates are made.
    if (!in_chunks()) *events.emplace_back().mutable_progress() = ProgressAt(task.end_estimate());
    return TaskOutcome{task.SerializeAsString(), std::move(events)};
  }

  absl::Status Advance(int64_t estimate, Filter& filter, saved::LikelihoodTask& task,
                       Worker& worker) const {
    saved::FilterSnapshot& saved = *task.mutable_run();
    const std::vector<double> parameters = grid_.At(estimate / replicates_);
    const FilterRun run{.parameters = parameters, .key = setup_.Key(estimate % replicates_)};
    RETURN_IF_ERROR(Enter(filter, run, saved));
    const bool has_parts = !grid_.has_axes() &&
                           (ReportsGroups() || setup_.method->kind().family == FilterKind::kBlock);
    for (int64_t taken = 0; taken < setup_.chunk_rows && !filter.done(); ++taken) {
      ASSIGN_OR_RETURN(const RowEstimate row, filter.Advance());
      if (has_parts) AddParts(row, filter, *task.mutable_parts());
      if (row.ess < kLeastFilterEss && setup_.method->random())
        NoteIfLowEss(setup_.bound().series(), row.row, row.ess, kLeastFilterEss,
                     *task.mutable_low_ess());
      if (estimates() > 1 || filter.collapse() || filter.next_row() % setup_.stretch_rows != 0)
        continue;
      std::vector<v1::Event> events(1);
      *events[0].mutable_progress() = ProgressAt(1.0 * filter.next_row() / rows());
      RETURN_IF_ERROR(worker.Publish(std::move(events)));
    }
    SaveTo(filter.done() ? filter.Outcome() : filter.Save(), saved);
    return absl::OkStatus();
  }

  bool ReportsGroups() const {
    return setup_.bound().model().group_column &&
           setup_.bound().series().groups.size() <= kMostReportedGroups;
  }

  std::vector<std::string> GroupLabels() const {
    std::vector<std::string> labels;
    for (const Series::Group& group : setup_.bound().series().groups) labels.push_back(group.label);
    return labels;
  }

  void AddParts(const RowEstimate& row, const Filter& filter, saved::LikelihoodParts& parts) const {
    AddUnits(filter, *parts.mutable_units());
    if (!ReportsGroups()) return;
    const auto& groups = setup_.bound().series().groups;
    while (parts.groups().empty() || row.row >= groups[parts.groups_size() - 1].end)
      parts.add_groups(0);
    *parts.mutable_groups()->rbegin() += row.log_likelihood_increment;
  }

  absl::StatusOr<std::string> Finish(const std::string& state,
                                     const v1::Progress& progress) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::LikelihoodJob>(state));
    if (grid_.has_axes() || in_chunks())
      return absl::FailedPreconditionError(
          "a grid, or a filter this long, has no result until it ends; its estimates so far are "
          "among its events");
    if (progress.fraction() * estimates() < 1)
      return absl::FailedPreconditionError("no replicate has ended yet");
    job.set_finishing(true);
    return job.SerializeAsString();
  }

  absl::StatusOr<Round> ConcludeEarly(const saved::LikelihoodJob& job, const EventLog& log,
                                      Executor& executor) const {
    int64_t made = 0;
    RETURN_IF_ERROR(log.Scan(v1::Event::kEstimates, [&](const v1::Event& event) {
      made += event.estimates().replicates_size();
    }));
    Round round = {.state = job.SerializeAsString(), .progress = ProgressAt(estimates())};
    ASSIGN_OR_RETURN(round.result,
                     LikelihoodJob(setup_, grid_, made).Conclude(job.failures(), log, executor));
    round.result->set_finished_early(true);
    round.result->add_warnings(absl::StrCat("the job was finished early, after ", made, " of its ",
                                            replicates_, " replicates"));
    return round;
  }

  v1::Progress ProgressAt(double made) const { return ProgressOf("filtering", made / estimates()); }

  absl::StatusOr<v1::Result> Conclude(const saved::Failures& failures, const EventLog& log,
                                      Executor& executor) const {
    v1::Result result;
    auto& all = *(grid_.has_axes() ? result.mutable_grid()->mutable_replicates()
                                   : result.mutable_replicates());
    all.Resize(estimates(), 0);
    RETURN_IF_ERROR(log.Scan(v1::Event::kEstimates, [&](const v1::Event& event) {
      std::ranges::copy(event.estimates().replicates(),
                        all.begin() + event.estimates().first_replicate() - 1);
    }));
    const auto [best, best_point] =
        PoolPoints({all.data(), static_cast<size_t>(all.size())}, result);
    grid_.Tabulate(result);
    ReportAccuracy(setup_.method->kind().name, *setup_.method, result);
    if (failures.has_collapse()) {
      const int64_t zeros = std::ranges::count(all, -HUGE_VAL);
      ReportCollapse(failures.collapse(), *setup_.method,
                     IntroduceCollapse(zeros, failures.collapsed_estimate()), result);
    }
    ReportInvalidParticles(setup_.method->followed().model(),
                           {failures.invalid_counts().begin(), failures.invalid_counts().end()},
                           result, setup_.method->kind().has_particles());
    if (failures.diffuse()) ReportUndetermined(setup_.bound().model(), result);
    if (best.variance > kNoisyVariance) result.add_warnings(DescribeNoise(best.variance));
    const bool measured = replicates_ >= kEnoughReplicates && best.variance <= kNoisyVariance;
    if (MayBiasLikelihood(failures.low_ess_of_highest()) && std::isfinite(best.log_likelihood) &&
        !measured) {
      result.add_warnings(
          DescribeLowEss(failures.low_ess_of_highest(), *setup_.method,
                         estimates() == 1 ? "the log-likelihood may be far too low"
                                          : "even the highest log-likelihood may be far too low"));
    }
    ReportStep(setup_.bound(), CheckStepOf(setup_, grid_.At(best_point), executor, estimates()),
               result);
    return result;
  }

  // Returns the point with the highest likelihood.
  std::pair<Pooled, int64_t> PoolPoints(std::span<const double> all, v1::Result& result) const {
    std::pair<Pooled, int64_t> best = {{.log_likelihood = -HUGE_VAL}, 0};
    for (int64_t point = 0; point < grid_.points(); ++point) {
      const Pooled pooled = PoolReplicates(all.subspan(point * replicates_, replicates_));
      if (pooled.log_likelihood > best.first.log_likelihood) best = {pooled, point};
      if (grid_.has_axes()) {
        v1::Grid& grid = *result.mutable_grid();
        grid.add_log_likelihood(pooled.log_likelihood);
        if (replicates_ > 1) grid.add_log_likelihood_standard_error(pooled.standard_error);
      } else {
        result.set_log_likelihood(pooled.log_likelihood);
        if (replicates_ > 1) result.set_log_likelihood_standard_error(pooled.standard_error);
      }
    }
    return best;
  }

  std::string IntroduceCollapse(int64_t zeros, int64_t first) const {
    if (estimates() == 1) return "";
    const std::string place = grid_.has_axes() ? ", at " + grid_.Describe(first / replicates_) : "";
    return absl::StrCat("the likelihood is zero in ", zeros, " of ", estimates(),
                        " estimates; in the first", place, ": ");
  }

  // The variance falls about as one over the number of particles (Doucet et al. 2015), provided
  // that they are resampled.
  std::string DescribeNoise(double variance) const {
    const double wanted = setup_.options().particles * variance;
    const double unit = std::pow(10, std::floor(std::log10(wanted)));
    const std::string advice = setup_.options().ess_threshold == 0
                                   ? "use a filter that resamples, or many more particles"
                               : wanted > 0.1 * kMaxParticles
                                   ? "the model may fit the data poorly at these parameters"
                                   : absl::StrFormat("about %.0f particles would bring it near 1",
                                                     std::ceil(wanted / unit) * unit);
    return absl::StrFormat(
        "the variance of the log-likelihood over the replicates is %.3g%s, so their mean is likely "
        "too low and its standard error too small; %s%s",
        variance, grid_.has_axes() ? " at the best point" : "", advice,
        AdviseOtherFilter(*setup_.method));
  }

  const FilterSetup setup_;
  const ParameterGrid grid_;
  const int64_t replicates_;
};

absl::StatusOr<int64_t> ResolveReplicates(v1::LikelihoodSettings& settings, int64_t points) {
  if (!settings.has_replicates()) settings.set_replicates(1);
  if (settings.replicates() < 1) {
    return absl::InvalidArgumentError(
        absl::StrCat("replicates is ", settings.replicates(), ", but must be at least 1"));
  }
  if (points * settings.replicates() > kMaxEstimates) {
    return absl::ResourceExhaustedError(
        absl::StrCat(settings.replicates(), " replicates at ", data::Count(points, "point"),
                     " are more than the ", kMaxEstimates, " estimates that one job may make"));
  }
  return settings.replicates();
}

MadeJob MakeLikelihood(Problem& problem) {
  RETURN_IF_ERROR(RefuseSettings(problem.spec, {"keep"}, "likelihood, which reports no states"));
  ASSIGN_OR_RETURN(FilterSetup setup, SetUpFilter(problem));
  const int64_t particles = setup.options().particles;
  SizeTasks(setup.method->Work(particles), setup.method->Bytes(particles), SavedBytes(setup),
            setup);
  RETURN_IF_ERROR(CheckFilterMemory(problem, setup.task_bytes, particles));
  ASSIGN_OR_RETURN(ParameterGrid grid, ParameterGrid::Create(problem));
  ASSIGN_OR_RETURN(const int64_t replicates,
                   ResolveReplicates(*problem.spec.mutable_likelihood(), grid.points()));
  return std::make_unique<LikelihoodJob>(std::move(setup), std::move(grid), replicates);
}

}  // namespace

std::vector<JobKind> LikelihoodJobs() { return {{v1::JobSpec::kLikelihood, MakeLikelihood}}; }

}  // namespace motes
