// The filter job: one run of a particle filter, which streams the filtering distribution at each
// row. Its likelihood is that of a likelihood job's first replicate with the same seed.
#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"
#include "core/data/cells/text.h"
#include "core/engine/window.h"
#include "core/filter/prediction.h"
#include "core/job/choice.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/filtering/parts.h"
#include "core/job/filtering/shelf.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/job/saved/saved_series.h"
#include "core/job/step_report.h"
#include "core/job/text.h"
#include "core/language/forms/drawing.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

// A prediction that has no closed form is made of at least this many draws.
constexpr int64_t kPredictionPoints = 4000;
constexpr int64_t kKeptBytes = int64_t{32} << 20;

struct FilterConfiguration {
  int64_t prediction_points() const {
    return std::max(setup.method->random() ? setup.options().particles : 0, kPredictionPoints);
  }

  FilterSetup setup;
  std::vector<double> parameters;
  std::vector<int> kept;
  std::unique_ptr<const PropagatorPlan> predicting;  // null unless asked for
  bool keeps_ends = false;
  bool covariance = false;
};

// The rows of a series that are new.
int64_t FreshRows(const Series& series) {
  int64_t rows = series.rows();
  for (const Series::Group& group : series.groups) rows -= group.past.kept;
  return rows;
}

// One task, which takes the filter through a chunk of rows.
class FilterChunk {
 public:
  FilterChunk(const FilterConfiguration& config, const saved::FilterJob& job, saved::Pass& pass,
              Worker& worker)
      : config_(config),
        bound_(config.setup.bound()),
        job_(job),
        pass_(pass),
        filter_(config.setup.Make(worker)),
        stream_(bound_.series(),
                {"filtering", NumbersPerRow(), config.setup.stretch_rows, pass.rows(),
                 job.rows() + FreshRows(bound_.series())},
                worker) {
    if (config.predicting)
      predictor_.emplace(*config.predicting, config.prediction_points(), worker);
  }

  absl::StatusOr<std::vector<v1::Event>> Run() {
    const int64_t end = pass_.rows() + config_.setup.chunk_rows;
    while (!Ended(pass_, bound_.series()) && stream_.taken() < end) {
      RETURN_IF_ERROR(EnterGroup(pass_.ends_size()));
      while (!filter_->done() && stream_.taken() < end) RETURN_IF_ERROR(TakeIn());
      LeaveGroup();
    }
    pass_.set_rows(stream_.taken());
    return stream_.TakeEvents();
  }

 private:
  size_t NumbersPerRow() const {
    const size_t predicted =
        config_.predicting ? config_.kept.size() + 2 * bound_.model().columns.size() : 0;
    return 2 + NumbersPerSummary(bound_) * (config_.kept.size() + predicted) +
           (config_.covariance ? CovarianceNumbers(config_.kept.size()) : 0);
  }

  absl::Status EnterGroup(int group) {
    const Series::Group& rows = bound_.series().groups[group];
    saved::FilterSnapshot& saved = *pass_.mutable_run();
    if (saved.next_row() == 0 && rows.past.kept > 0) {
      saved = job_.ends(PlaceOf(job_, bound_.series().NumberOf(group)));
      saved.set_next_row(rows.begin + rows.past.kept);
    }
    const FilterRun run = {config_.parameters, config_.setup.Key(0), group};
    if (predictor_) predictor_->Start(run);
    return Enter(*filter_, run, saved);
  }

  void LeaveGroup() {
    if (!filter_->done()) return SaveTo(filter_->Save(), *pass_.mutable_run());
    const bool goes_on = config_.keeps_ends && !filter_->collapse();
    SaveTo(goes_on ? filter_->Save() : filter_->Outcome(), *pass_.add_ends());
  }

  absl::Status TakeIn() {
    Prediction prediction;
    if (predictor_) {
      ASSIGN_OR_RETURN(prediction, predictor_->Predict(*filter_, config_.kept));
      if (prediction.failure != 0)
        NoteUnpredicted(Collapse::Of(filter_->next_row(), prediction.failure));
    }
    ASSIGN_OR_RETURN(const RowEstimate estimate, filter_->Advance());
    AddUnits(*filter_, *pass_.mutable_units());
    if (filter_->collapse()) return absl::OkStatus();
    if (config_.setup.method->random())
      NoteIfLowEss(bound_.series(), estimate.row, estimate.ess, kLeastFilterEss,
                   *pass_.mutable_low_ess());
    return stream_.Add(estimate.row, [&](v1::Result& columns) {
      if (estimate.ess > 0) columns.add_ess(estimate.ess);
      columns.add_log_likelihood_increments(estimate.log_likelihood_increment);
      AddStates(bound_.model(), config_.kept, filter_->Summarize(config_.kept), {},
                *columns.mutable_states());
      if (config_.covariance)
        AddCovariance(bound_.model(), config_.kept, filter_->Covariance(config_.kept),
                      *columns.mutable_states());
      if (!predictor_) return;
      AddStates(bound_.model(), config_.kept, prediction.reported, {},
                *columns.mutable_predicted_states());
      AddObservations(bound_.model(), prediction, *columns.mutable_observations());
    });
  }

  void NoteUnpredicted(const Collapse& failure) {
    saved::Unpredicted& unpredicted = *pass_.mutable_unpredicted();
    unpredicted.set_rows(unpredicted.rows() + 1);
    if (unpredicted.rows() > 1) return;
    const Site& site = bound_.model().sites[failure.site];
    unpredicted.set_first(absl::StrFormat(
        "%s: %s (line %d)", bound_.series().DescribeRow(failure.row), site.cause, site.line));
  }

  const FilterConfiguration& config_;
  const BoundModel& bound_;
  const saved::FilterJob& job_;
  saved::Pass& pass_;
  std::unique_ptr<Filter> filter_;
  RowStream stream_;
  std::optional<Predictor> predictor_;
};

class Filtering final : public Job {
 public:
  explicit Filtering(FilterConfiguration config) : config_(std::move(config)) {}

  int64_t task_bytes() const override { return config_.setup.task_bytes; }

 private:
  const BoundModel& bound() const { return config_.setup.bound(); }

  absl::StatusOr<Round> PlanRound(const std::string& state, std::span<const std::string> ended,
                                  const EventLog& log, Executor& executor) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FilterJob>(state));
    if (job.finishing()) return ConcludeEarly(job, log);
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::Pass>(ended));
    if (tasks.empty() && job.rows() > 0 && !job.has_window()) {  // after Rewind
      return Round{.state = state, .progress = ProgressOf("filtering", 1), .result = Conclude(job)};
    }
    if (tasks.empty()) {
      tasks.emplace_back().set_rows(job.rows());
      *tasks[0].mutable_low_ess() = job.low_ess();
      *tasks[0].mutable_unpredicted() = job.unpredicted();
      *tasks[0].mutable_units() = job.units();
    }
    Round round{.progress =
                    ProgressOf("filtering",
                               1.0 * tasks[0].rows() / (job.rows() + FreshRows(bound().series())))};
    if (Ended(tasks[0], bound().series())) {
      if (!job.has_window()) {
        if (const auto warning = CheckStepOf(config_.setup, config_.parameters, executor))
          job.set_step_warning(*warning);
      }
      Absorb(tasks[0], job);
      round.result = Conclude(job);
      Shelve(job, round.parts);
    } else {
      round.tasks = {tasks[0].SerializeAsString()};
    }
    round.state = job.SerializeAsString();
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& state, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(const auto job, ParseState<saved::FilterJob>(state));
    ASSIGN_OR_RETURN(auto pass, ParseState<saved::Pass>(start));
    ASSIGN_OR_RETURN(std::vector<v1::Event> events, FilterChunk(config_, job, pass, worker).Run());
    return TaskOutcome{pass.SerializeAsString(), std::move(events)};
  }

  absl::StatusOr<std::string> Finish(const std::string& state,
                                     const v1::Progress& progress) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FilterJob>(state));
    if (job.has_window())
      return absl::FailedPreconditionError(
          "an append takes all its rows or none; wait for it, or cancel it");
    if (progress.fraction() == 0 && !job.finishing())
      return absl::FailedPreconditionError("the filter has reported no row yet");
    job.set_finishing(true);
    return job.SerializeAsString();
  }

  absl::StatusOr<Round> ConcludeEarly(const saved::FilterJob& job, const EventLog& log) const {
    Round round = {.state = job.SerializeAsString(),
                   .progress = ProgressOf("filtering", 1),
                   .result = Conclude(job)};
    v1::Result& result = *round.result;
    int64_t rows = 0;
    double least_ess = HUGE_VAL;
    RETURN_IF_ERROR(log.Scan(v1::Event::kRows, [&](const v1::Event& event) {
      const v1::Result& columns = event.rows().columns();
      for (const double increment : columns.log_likelihood_increments())
        result.set_log_likelihood(result.log_likelihood() + increment);
      for (const double ess : columns.ess()) least_ess = std::min(least_ess, ess);
      rows += columns.log_likelihood_increments_size();
    }));
    result.set_finished_early(true);
    result.add_warnings(absl::StrCat(
        "the job was finished early: its summaries and its log-likelihood are of the first ", rows,
        " of the ", bound().series().rows(), " rows",
        config_.setup.method->random() && least_ess < kLeastFilterEss
            ? ", at some of which the weights collapsed"
            : ""));
    return round;
  }

  // Until its last round, an append changes nothing in the job's state but the window.
  absl::StatusOr<Rewinding> Rewind(std::string& state, const JobHistory& /*history*/,
                                   Executor& /*executor*/) const override {
    ASSIGN_OR_RETURN(auto job, ParseState<saved::FilterJob>(state));
    job.clear_window();
    state = job.SerializeAsString();
    return Rewinding::kToLastResult;
  }

  void Absorb(saved::Pass& pass, saved::FilterJob& job) const {
    const Series& series = bound().series();
    for (int group = 0; group < pass.ends_size(); ++group) {
      const int place = PlaceOf(job, series.NumberOf(group));
      (place < job.ends_size() ? job.mutable_ends(place) : job.add_ends())
          ->Swap(pass.mutable_ends(group));
    }
    std::vector<std::string> empty = EmptyColumns(bound().model(), series);
    std::erase_if(empty, [&](const std::string& name) {
      return job.has_window() && std::ranges::count(job.empty_columns(), name) == 0;
    });
    job.mutable_empty_columns()->Assign(empty.begin(), empty.end());
    job.set_rows(pass.rows());
    *job.mutable_low_ess() = pass.low_ess();
    *job.mutable_unpredicted() = pass.unpredicted();
    *job.mutable_units() = pass.units();
    job.clear_window();
    if (!config_.keeps_ends) return;
    if (job.spacing() == 0) job.set_spacing(UsualSpacing(series));
    *job.mutable_tail() = Save(MergeTails(Restore(job.tail()), TailOf(bound())));
  }

  v1::Result Conclude(const saved::FilterJob& job) const {
    const FilterMethod& method = *config_.setup.method;
    v1::Result result;
    result.set_state_kind("filtered");
    v1::Names& names = *result.mutable_names() = NameRows(bound(), config_.kept);
    if (job.has_tail() && names.has_group_column()) {
      names.clear_groups();
      for (const std::string& label : LabelsOf(job)) names.add_groups(label);
    }
    if (config_.predicting) NameObservations(bound().model(), names);
    ReportAccuracy(method.kind().name, method, result);
    const auto outcomes = OutcomesOf(job);
    ReportEnds(outcomes, method, result);
    saved::LikelihoodParts parts;
    *parts.mutable_units() = job.units();
    if (names.has_group_column() && outcomes.size() <= kMostReportedGroups) {
      for (const saved::FilterSnapshot& outcome : outcomes)
        parts.add_groups(outcome.log_likelihood());
    }
    ReportParts(parts, 1, {names.groups().begin(), names.groups().end()}, method, result);
    if (const auto& empty = job.empty_columns(); !empty.empty())
      result.add_warnings(Sendable(data::DescribeEmptyColumns({empty.begin(), empty.end()})));
    if (method.kind().reads_ahead && method.kind().has_particles()) {
      result.add_warnings(
          "the particles are steered by the rows to come, which suits the log-likelihood and "
          "smoothing. The summaries of single rows here may be biased towards those rows; for "
          "them, use another filter");
    }
    if (job.low_ess().rows() > 0) {
      result.add_warnings(DescribeLowEss(
          job.low_ess(), method,
          "the estimates there are unreliable, and the log-likelihood may be far too low"));
    }
    if (job.unpredicted().rows() > 0) {
      result.add_warnings(Sendable(absl::StrFormat(
          "the predictions of %s leave out draws that met an invalid number, and are NaN if all "
          "did; first at %s",
          data::Count(job.unpredicted().rows(), "row"), job.unpredicted().first())));
    }
    ReportStep(bound(), job.has_step_warning() ? std::optional(job.step_warning()) : std::nullopt,
               result);
    return result;
  }

  const FilterConfiguration config_;
};

absl::Status Size(const Problem& problem, FilterConfiguration& config) {
  FilterSetup& setup = config.setup;
  const Series& series = setup.bound().series();
  const int64_t particles = setup.method->random() ? setup.options().particles : 1;
  double work =
      setup.method->Work(particles) + series.rows() * SummaryWork(config.kept.size(), particles);
  int64_t bytes = setup.method->Bytes(particles);
  if (config.predicting) {
    const int64_t points = config.prediction_points();
    work += points * config.predicting->work() +
            series.rows() * SummaryWork(config.kept.size() + series.columns.size(), points);
    bytes += 2 * points * setup.bound().bytes_per_particle();
  }
  const double ends_bytes = 1.0 * SavedBytes(setup) * series.groups.size();
  // Only a window numbers its groups.
  config.keeps_ends = ends_bytes <= kKeptBytes || problem.spec.filter().open() ||
                      series.groups[0].number.has_value();
  if (config.keeps_ends) RETURN_IF_ERROR(CheckKeptBytes(ends_bytes));
  const int64_t kept_bytes = config.keeps_ends ? static_cast<int64_t>(ends_bytes) : 0;
  SizeTasks(work, bytes + (kept_bytes > kKeptBytes ? 4 * kept_bytes : 0),
            std::max(SavedBytes(setup), kept_bytes), setup);
  return CheckFilterMemory(problem, setup.task_bytes, setup.options().particles);
}

MadeJob MakeFilter(Problem& problem) {
  FilterConfiguration config;
  ASSIGN_OR_RETURN(config.kept, KeptEntries(problem));
  ASSIGN_OR_RETURN(config.setup, SetUpFilter(problem));
  ASSIGN_OR_RETURN(const PartialValues given, GivenParameters(problem));
  ASSIGN_OR_RETURN(config.parameters, RequireParameters(*problem.model, given));
  config.covariance = problem.spec.filter().covariance();
  if (config.covariance) {
    const FilterKind& kind = config.setup.method->kind();
    if (!kind.gaussian())
      return absl::InvalidArgumentError("covariance does not apply to the filter " + kind.name +
                                        ", but to kalman, ekf, ukf, laplace and enkf");
    RETURN_IF_ERROR(CheckCovarianceSize(config.kept.size()));
  }
  if (problem.spec.filter().predict()) {
    RETURN_IF_ERROR(RequireDraws(*problem.model));
    config.predicting =
        std::make_unique<PropagatorPlan>(config.setup.bound(), PropagatorPlan::Options());
    for (std::string& warning : DrawingWarnings(*problem.model))
      problem.warnings.push_back(std::move(warning));
  }
  RETURN_IF_ERROR(Size(problem, config));
  return std::make_unique<Filtering>(std::move(config));
}

}  // namespace

std::vector<JobKind> FilterJobs() { return {{v1::JobSpec::kFilter, MakeFilter}}; }

}  // namespace motes
