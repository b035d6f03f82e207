// The forecast job: summaries of the states, outputs and observations at rows to come.
#include "core/smooth/forecast.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/data/cells/text.h"
#include "core/engine/plan.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/origin.h"
#include "core/job/registry.h"
#include "core/job/rows.h"
#include "core/job/saved/path_state.pb.h"
#include "core/job/saved/saved_run.h"
#include "core/job/saved/saved_series.h"
#include "core/job/stable_bytes.h"
#include "core/job/step_report.h"
#include "core/language/forms/form.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int kDefaultPoints = 10'000;
constexpr int64_t kMaxRows = 10'000'000;  // of all groups together
enum Stream : uint64_t { kStart, kFuture };

absl::StatusOr<saved::Origin> ParseOrigin(const std::string& bytes) {
  saved::Origin origin;
  if (origin.ParseFromString(bytes) && origin.kind_case() != saved::Origin::KIND_NOT_SET)
    return origin;
  return absl::InvalidArgumentError("origin_id is not one that a forecast was given");
}

Series TailOf(const saved::Origin& origin) {
  return Restore(origin.has_fit() ? origin.fit().tail() : origin.filter().tail());
}

struct ForecastConfiguration {
  saved::Origin origin;
  FilterSetup filter;              // of a filter, on its tail
  std::vector<double> parameters;  // of a filter, or the first draw of a fit
  FilterSetup setup;               // only the seed and the size of the tasks
  std::shared_ptr<const BoundModel> window;
  std::unique_ptr<const PropagatorPlan> plan;
  std::vector<int> kept;
  int64_t points = 0;
  int paths = 0;
  int64_t rows = 0;
};

// Each task forecasts one or more whole groups.
class Forecasting final : public Job {
 public:
  explicit Forecasting(ForecastConfiguration config)
      : config_(std::move(config)),
        model_(config_.window->model()),
        series_(config_.window->series()) {}

  int64_t task_bytes() const override { return config_.setup.task_bytes; }

 private:
  absl::StatusOr<Round> PlanRound(const std::string& /*state*/, std::span<const std::string> ended,
                                  const EventLog& /*log*/, Executor& /*executor*/) const override {
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::Pass>(ended));
    tasks.resize(1);
    Round round{.progress = ProgressOf("forecasting", 1.0 * tasks[0].rows() / config_.rows)};
    if (tasks[0].ends_size() == series_.groups.size()) {
      round.result = Conclude(tasks[0]);
    } else {
      round.tasks = {tasks[0].SerializeAsString()};
    }
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& /*state*/, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(auto pass, ParseState<saved::Pass>(start));
    Forecaster forecaster(*config_.plan, config_.points, config_.paths, worker);
    const size_t numbers =
        (config_.kept.size() + model_.columns.size()) * (kNumbersPerSummary + config_.paths);
    RowStream stream(
        series_, {"forecasting", numbers, config_.setup.stretch_rows, pass.rows(), config_.rows},
        worker);
    const auto visit = [&](int64_t row, const Prediction& prediction) {
      if (worker.Cancelled()) return absl::CancelledError("cancelled");
      return stream.Add(row, [&](v1::Result& columns) {
        AddStates(model_, config_.kept, prediction.reported, prediction.reported_paths,
                  *columns.mutable_states());
        AddObservations(model_, prediction, *columns.mutable_observations());
      });
    };
    while (pass.ends_size() < series_.groups.size() &&
           stream.taken() < pass.rows() + config_.setup.stretch_rows) {
      const int group = pass.ends_size();
      forecaster.Start({config_.parameters, config_.setup.Key(kFuture), group});
      if (config_.origin.has_fit()) {
        DrawFromFit(group, forecaster.propagator());
      } else if (series_.groups[group].past.kept > 0) {
        RETURN_IF_ERROR(
            DrawFromFilter(series_.NumberOf(group), forecaster.propagator().cloud(), worker));
      }
      RETURN_IF_ERROR(forecaster.Run(config_.kept, visit));
      pass.add_ends();
    }
    const std::vector<int64_t>& counts = forecaster.invalid_counts();
    AddCounts({counts.begin(), counts.end()}, *pass.mutable_run()->mutable_invalid_counts());
    pass.set_rows(stream.taken());
    return TaskOutcome{pass.SerializeAsString(), stream.TakeEvents()};
  }

  absl::Status DrawFromFilter(int number, Cloud& cloud, Executor& executor) const {
    const std::unique_ptr<Filter> filter = config_.filter.Make(executor);
    saved::FilterSnapshot end = config_.origin.filter().ends(number);
    end.set_next_row(config_.filter.bound().series().groups[number].end);
    RETURN_IF_ERROR(Enter(*filter, {config_.parameters, config_.filter.Key(0), number}, end));
    filter->Sample(config_.setup.Key(kStart).With(number), cloud);
    return absl::OkStatus();
  }

  void DrawFromFit(int group, Propagator& propagator) const {
    const saved::FitEnds& ends = config_.origin.fit();
    const std::vector<double*>& columns = propagator.cloud().columns();
    const int parameters = static_cast<int>(model_.parameters.size());
    for (int64_t point = 0; point < config_.points; ++point) {
      const int64_t draw = point * ends.draws() / config_.points;
      for (int i = 0; i < parameters; ++i)
        propagator.Parameter(i)[point] = ends.parameters(draw * parameters + i);
      if (series_.groups[group].past.kept == 0) continue;
      const int64_t first =
          (draw * ends.tail().groups_size() + series_.NumberOf(group)) * std::ssize(columns);
      for (int c = 0; c < columns.size(); ++c) columns[c][point] = ends.states(first + c);
    }
  }

  v1::Result Conclude(const saved::Pass& pass) const {
    v1::Result result;
    result.set_state_kind("forecast");
    NameObservations(model_, *result.mutable_names() = NameRows(*config_.window, config_.kept));
    const v1::JobSpec& spec = config_.origin.spec();
    const FilterKind* filter = FindFilterKind(spec.has_fit() ? spec.fit().filter() : spec.method());
    const bool approximate = filter != nullptr && filter->accuracy == Accuracy::kApproximate;
    result.set_accuracy(approximate ? "approximate" : "monte_carlo");
    if (approximate)
      result.add_warnings("this forecast is approximate, since it starts from a result of " +
                          filter->name);
    ReportStep(*config_.window, std::nullopt, result);
    const auto& counts = pass.run().invalid_counts();
    ReportInvalidParticles(model_, {counts.begin(), counts.end()}, result);
    return result;
  }

  const ForecastConfiguration config_;
  const Model& model_;
  const Series& series_;
};

absl::Status BindFuture(Problem& problem, ForecastConfiguration& config) {
  const saved::Origin& origin = config.origin;
  const v1::ForecastSettings& settings = problem.spec.forecast();
  Series tail = TailOf(origin);
  tail.side = problem.series->side;
  if (settings.has_rows()) {
    RETURN_IF_ERROR(CheckRange("rows", settings.rows(), 1, kMaxRows / std::ssize(tail.groups)));
  } else if (!problem.spec.has_data()) {
    return absl::InvalidArgumentError(
        "a forecast needs a number of rows (--rows), or data with their times and inputs");
  }
  absl::StatusOr<Series> window =
      !problem.spec.has_data()
          ? EvenFuture(*problem.model, tail, settings.rows(),
                       origin.has_fit() ? origin.fit().spacing() : origin.filter().spacing())
          : GivenFuture(*problem.model, tail, *problem.series,
                        settings.has_rows() ? std::optional(settings.rows()) : std::nullopt,
                        problem.warnings);
  if (!window.ok()) return InDataFile(problem.spec.data(), window.status());
  for (const Series::Group& group : window->groups)
    config.rows += group.end - group.begin - group.past.kept;
  RETURN_IF_ERROR(SetSeries(problem, *std::move(window)));
  RETURN_IF_ERROR(RequireDraws(*problem.model));
  ASSIGN_OR_RETURN(config.window, Bind(problem, Purpose::kSimulate));
  return CheckLaggedObservations(*config.window);
}

absl::Status SetUpStart(const Problem& problem, ForecastConfiguration& config) {
  if (config.origin.has_fit()) {
    const auto& drawn = config.origin.fit().parameters();
    config.parameters.assign(drawn.begin(), drawn.begin() + std::ssize(problem.model->parameters));
    return absl::OkStatus();
  }
  Problem earlier = {
      .spec = config.origin.spec(),
      .model = problem.model,
      .series = std::make_shared<const Series>(Restore(config.origin.filter().tail()))};
  ASSIGN_OR_RETURN(config.filter, SetUpFilter(earlier));
  ASSIGN_OR_RETURN(const PartialValues given, GivenParameters(earlier));
  ASSIGN_OR_RETURN(config.parameters, RequireParameters(*problem.model, given));
  config.setup.task_bytes = config.filter.method->Bytes(config.filter.options().particles);
  return absl::OkStatus();
}

MadeJob MakeForecast(Problem& problem) {
  v1::JobSpec& spec = problem.spec;
  RETURN_IF_ERROR(RefuseSettings(
      spec, {"method", "set", "resampling", "ess_threshold", "moves", "block_size", "block_index"},
      "a forecast, which goes on from its job"));
  if (!spec.has_particles()) spec.set_particles(kDefaultPoints);
  ForecastConfiguration config = {
      .setup = {.seed = spec.seed()}, .points = spec.particles(), .paths = spec.forecast().paths()};
  RETURN_IF_ERROR(CheckRange("particles", config.points, 1, kMaxParticles));
  RETURN_IF_ERROR(
      CheckRange("paths", config.paths, 0, std::min<int64_t>(kMaxPaths, config.points)));
  ASSIGN_OR_RETURN(config.origin, ParseOrigin(problem.origin));
  RETURN_IF_ERROR(BindFuture(problem, config));
  ASSIGN_OR_RETURN(config.kept, KeptEntries(problem));
  RETURN_IF_ERROR(SetUpStart(problem, config));
  config.plan = std::make_unique<PropagatorPlan>(
      *config.window,
      PropagatorPlan::Options{.own_parameters = config.origin.has_fit(), .own_observations = true});
  const Series& series = config.window->series();
  // A lag of an observed column holds a draw for each point, and the tail has a row for each lag.
  const int64_t held = std::ssize(problem.model->parameters) +
                       2 * std::ssize(series.columns) * (series.groups[0].past.kept + 1);
  config.setup.task_bytes +=
      config.points * (config.window->bytes_per_particle() + held * sizeof(double));
  RETURN_IF_ERROR(CheckMemory(problem, config.setup.task_bytes,
                              "a forecast of " + data::Count(config.points, "particle"),
                              "use fewer particles"));
  const double row_work = config.points * config.plan->work() / series.rows() +
                          SummaryWork(config.kept.size() + series.columns.size(), config.points);
  config.setup.stretch_rows = static_cast<int64_t>(std::ceil(kTaskWork / row_work));
  return std::make_unique<Forecasting>(std::move(config));
}

}  // namespace

absl::StatusOr<std::string> MakeOrigin(const v1::JobSpec& spec, const std::string& state,
                                       PartReader read_part) {
  saved::Origin origin;
  *origin.mutable_spec() = spec;
  if (spec.has_filter()) {
    ASSIGN_OR_RETURN(*origin.mutable_filter(), ReadOpenFilter(state, read_part));
    return StableBytes(origin);
  }
  if (!spec.has_fit())
    return absl::FailedPreconditionError(
        "a forecast starts from a filter or a fit, and this job is neither");
  ASSIGN_OR_RETURN(auto job, ParseState<saved::FitJob>(state));
  if (!job.has_ends()) {
    return absl::FailedPreconditionError(
        "the fit has kept no last states, since it drew none or they were too large; run it again "
        "with a --state-draws of some hundreds");
  }
  origin.mutable_fit()->Swap(job.mutable_ends());
  return StableBytes(origin);
}

absl::StatusOr<v1::JobSpec> SpecOfOrigin(const std::string& origin) {
  ASSIGN_OR_RETURN(const saved::Origin parsed, ParseOrigin(origin));
  return parsed.spec();
}

absl::StatusOr<Series> TailOfOrigin(const std::string& origin) {
  ASSIGN_OR_RETURN(const saved::Origin parsed, ParseOrigin(origin));
  return TailOf(parsed);
}

std::vector<JobKind> ForecastJobs() { return {{v1::JobSpec::kForecast, MakeForecast}}; }

}  // namespace motes
