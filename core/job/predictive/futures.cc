#include "core/job/predictive/futures.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/data/cells/text.h"
#include "core/engine/plan.h"
#include "core/job/predictive/scores.h"
#include "core/job/rows.h"
#include "core/job/saved/saved_run.h"
#include "core/job/step_report.h"
#include "core/language/forms/form.h"

namespace motes {
namespace {

constexpr size_t kNumbersOfScores = 12;  // of a column in a row, with the row's origin
constexpr double kWorkToSort = 40;       // for each point

class FuturesJob final : public Job {
 public:
  FuturesJob(std::unique_ptr<const Futures> futures,
             std::function<absl::Status(v1::Result&)> conclude)
      : futures_(std::move(futures)), conclude_(std::move(conclude)) {}

  int64_t task_bytes() const override { return futures_->task_bytes; }

 private:
  absl::StatusOr<Round> PlanRound(const std::string& /*state*/, std::span<const std::string> ended,
                                  const EventLog& log, Executor& /*executor*/) const override {
    ASSIGN_OR_RETURN(auto tasks, ParseStates<saved::Pass>(ended));
    tasks.resize(1);
    const saved::Pass& pass = tasks[0];
    Round round{.progress = ProgressOf(futures_->phase, 1.0 * pass.rows() / futures_->rows)};
    if (pass.ends_size() < futures_->window->series().groups.size()) {
      round.tasks = {pass.SerializeAsString()};
      return round;
    }
    v1::Result& result = round.result.emplace();
    futures_->Conclude(pass, result);
    if (futures_->scores)
      RETURN_IF_ERROR(ReportScores(log, /*by_horizon=*/false, pass.rough_scores(), result));
    RETURN_IF_ERROR(conclude_(result));
    return round;
  }

  absl::StatusOr<TaskOutcome> RunTask(const std::string& /*state*/, const std::string& start,
                                      Worker& worker) const override {
    ASSIGN_OR_RETURN(auto pass, ParseState<saved::Pass>(start));
    ASSIGN_OR_RETURN(std::vector<v1::Event> events,
                     futures_->Run(pass, futures_->stretch_rows, worker));
    return TaskOutcome{pass.SerializeAsString(), std::move(events)};
  }

  const std::unique_ptr<const Futures> futures_;
  const std::function<absl::Status(v1::Result&)> conclude_;
};

// Rows at one time share a horizon.
void AddHorizon(const Series& series, const Series::Group& group, int64_t row,
                std::optional<double> origin, int& horizon, v1::Result& columns) {
  const int64_t first = group.begin + group.past.kept;
  horizon += row == first || series.times[row] > series.times[row - 1];
  columns.add_horizons(horizon);
  if (!origin && first > group.begin) origin = series.times[first - 1];
  columns.add_origins(origin ? series.FormatTime(*origin) : "");
}

}  // namespace

absl::Status CheckFutures(const Futures& futures, const std::string& points_setting) {
  RETURN_IF_ERROR(CheckRange(points_setting, futures.points, 1, kMaxParticles));
  return CheckRange("paths", futures.paths, 0, std::min<int64_t>(kMaxPaths, futures.points));
}

absl::Status Futures::Prepare(Problem& problem) {
  Series series = *problem.series;
  observed = HoldOut(*problem.model, series);
  problem.series = std::make_shared<const Series>(std::move(series));
  RETURN_IF_ERROR(RequireDraws(*problem.model));
  ASSIGN_OR_RETURN(window, Bind(problem, Purpose::kSimulate));
  RETURN_IF_ERROR(CheckLaggedObservations(*window));
  plan = std::make_unique<PropagatorPlan>(
      *window, PropagatorPlan::Options{.own_parameters = draw_parameters != nullptr,
                                       .own_observations = true,
                                       .densities = scores});
  const Series& all = window->series();
  for (const Series::Group& group : all.groups) rows += group.end - group.begin - group.past.kept;
  const auto summaries = static_cast<double>(kept.size() + all.columns.size());
  const double row_work =
      points * plan->work() / all.rows() + SummaryWork(summaries, points) +
      (scores || !window->levels().empty() ? kWorkToSort * summaries * points : 0);
  stretch_rows = static_cast<int64_t>(std::ceil(kTaskWork / row_work));
  // A lag of an observed column holds a draw for each point, and the tail has a row for each lag.
  const int64_t held = std::ssize(problem.model->parameters) +
                       2 * std::ssize(all.columns) * (all.groups[0].past.kept + 2);
  task_bytes +=
      points * (window->bytes_per_particle() + held * static_cast<int64_t>(sizeof(double)));
  return CheckMemory(problem, task_bytes,
                     has_horizons ? "a forecast of " + data::Count(points, "particle")
                                  : "a simulation of " + data::Count(points, "path"),
                     has_horizons ? "use fewer particles" : "ask for fewer");
}

void Futures::ShareOut(std::span<const double> draws) {
  draw_parameters = [this, draws](Propagator& propagator) {
    const int64_t width = std::ssize(window->model().parameters);
    for (int i = 0; i < width; ++i) {
      for (int64_t point = 0; point < points; ++point)
        propagator.Parameter(i)[point] =
            draws[point * (std::ssize(draws) / width) / points * width + i];
    }
    return absl::OkStatus();
  };
}

void Futures::StartFrom(const saved::FitEnds& ends, int groups) {
  ShareOut({ends.parameters().data(), static_cast<size_t>(ends.parameters_size())});
  draw_states = [this, &ends, groups](const Series& series, int group, Cloud& cloud,
                                      Executor& /*executor*/) {
    const std::vector<double*>& columns = cloud.columns();
    for (int64_t point = 0; point < points; ++point) {
      const int64_t first =
          (point * ends.draws() / points * groups + series.NumberOf(group)) * std::ssize(columns);
      for (int c = 0; c < columns.size(); ++c)
        columns[c][point] = ends.states(static_cast<int>(first + c));
    }
    return absl::OkStatus();
  };
}

absl::StatusOr<std::vector<v1::Event>> Futures::Run(saved::Pass& pass, int64_t most_rows,
                                                    Worker& worker) const {
  const Model& model = window->model();
  const Series& series = window->series();
  Forecaster forecaster(*plan, points, paths, worker);
  const size_t numbers =
      (kept.size() + model.columns.size()) * (NumbersPerSummary(*window) + paths) +
      (1 + model.columns.size()) * kNumbersOfScores;
  RowStream stream(series, {phase, numbers, most_rows, pass.rows(), rows}, worker);
  const std::vector<double> shared =
      draw_parameters ? std::vector<double>(model.parameters.size()) : parameters;
  for (const int first = pass.ends_size();
       pass.ends_size() < series.groups.size() && stream.taken() - pass.rows() < most_rows;
       pass.add_ends()) {
    const int group = pass.ends_size();
    forecaster.Start({shared, key, group});
    if (draw_parameters && (group == first || !scenario.values.empty()))
      RETURN_IF_ERROR(draw_parameters(forecaster.propagator()));
    if (series.groups[group].past.kept > 0)
      RETURN_IF_ERROR(draw_states(series, group, forecaster.propagator().cloud(), worker));
    int horizon = 0;
    const auto visit = [&](int64_t row, const Prediction& prediction) {
      if (worker.Cancelled()) return absl::CancelledError("cancelled");
      return stream.Add(row, [&](v1::Result& columns) {
        if (has_horizons) AddHorizon(series, series.groups[group], row, origin, horizon, columns);
        AddStates(model, kept, prediction.reported, prediction.reported_paths,
                  *columns.mutable_states());
        AddObservations(model, prediction, *columns.mutable_observations());
        if (observed)
          pass.set_rough_scores(pass.rough_scores() + AddObserved(model, *observed, row, prediction,
                                                                  *columns.mutable_observations()));
      });
    };
    RETURN_IF_ERROR(forecaster.Run(kept, scenario, observed ? &*observed : nullptr, visit));
  }
  const std::vector<int64_t>& counts = forecaster.invalid_counts();
  AddCounts({counts.begin(), counts.end()}, *pass.mutable_run()->mutable_invalid_counts());
  pass.set_rows(stream.taken());
  return stream.TakeEvents();
}

void Futures::Conclude(const saved::Pass& pass, v1::Result& result) const {
  NameObservations(window->model(), *result.mutable_names() = NameRows(*window, kept));
  result.set_accuracy("monte_carlo");
  ReportStep(*window, std::nullopt, result);
  const auto& counts = pass.run().invalid_counts();
  ReportInvalidParticles(window->model(), {counts.begin(), counts.end()}, result);
}

std::unique_ptr<Job> MakeFuturesJob(std::unique_ptr<const Futures> futures,
                                    std::function<absl::Status(v1::Result&)> conclude) {
  return std::make_unique<FuturesJob>(std::move(futures), std::move(conclude));
}

}  // namespace motes
