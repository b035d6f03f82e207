#include "core/job/predictive/rolling.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/engine/window.h"
#include "core/filter/picking.h"
#include "core/stats/weights.h"
#include "core/status_macros.h"

namespace motes {
namespace {

enum Stream : uint64_t { kFilter = 100, kSample, kPick, kFuture };

constexpr int64_t kFutures = 4000;
// The numbers of the states at one origin, and at all those of a round.
constexpr int64_t kOriginNumbers = 1'000'000, kRoundNumbers = 4'000'000;
// With no parameters to draw, this many filters share the futures.
constexpr int64_t kFixedFilters = 8;
// Below this share of effective draws, the parameters are fitted again.
constexpr double kLeastEssShare = 0.2;
constexpr int64_t kMostTasks = 250;

int64_t EndOf(const Series& series, const Series::Group& group, double time) {
  return std::upper_bound(series.times.begin() + group.begin, series.times.begin() + group.end,
                          time) -
         series.times.begin();
}

}  // namespace

Series RowsUpTo(const Series& series, double time) {
  Series part = EmptyLike(series);
  for (const Series::Group& group : series.groups) {
    const int64_t end = EndOf(series, group, time);
    if (end == group.begin) continue;
    part.groups.push_back({group.label, part.rows()});
    CopyRows(series, group.begin, end, part);
  }
  return part;
}

RollingOrigins::RollingOrigins(Problem problem, std::shared_ptr<const FilterMethod> method,
                               std::vector<double> origins, std::vector<int> kept)
    : problem_(std::move(problem)),
      series_(*problem_.series),
      method_(std::move(method)),
      origins_(std::move(origins)),
      kept_(std::move(kept)),
      parameters_(std::ssize(problem_.model->parameters)),
      columns_(CountColumns(method_->bound().plan().rings)),
      width_(columns_ * std::ssize(series_.groups)) {}

Series RollingOrigins::RowsAfter(double time) const {
  Series part = EmptyLike(series_);
  for (const Series::Group& group : series_.groups) {
    const int64_t begin = EndOf(series_, group, time);
    int64_t end = begin;
    for (int horizon = 0; horizon < problem_.spec.backtest().rows() && end < group.end; ++horizon)
      end = EndOf(series_, group, series_.times[end]);
    if (end == begin) continue;
    part.groups.push_back({group.label, part.rows()});
    CopyRows(series_, begin, end, part);
  }
  return part;
}

int64_t RollingOrigins::Draws(const saved::BacktestJob& job) const {
  if (!job.fitted().empty()) return job.draws_size() / parameters_;
  return method_->random() ? kFixedFilters : 1;
}

int64_t RollingOrigins::PointsOfDraw(const saved::BacktestJob& job) const {
  return CeilDivide(std::min(kFutures, 1 + kOriginNumbers / std::max<int64_t>(1, width_)),
                    Draws(job));
}

std::vector<saved::BacktestTask::Filters> RollingOrigins::PlanFilters(
    const saved::BacktestJob& job) const {
  const int64_t draws = Draws(job),
                numbers = draws * PointsOfDraw(job) * (width_ + parameters_ + 1);
  const int64_t end =
      std::min(std::ssize(origins_), job.next() + CeilDivide(kRoundNumbers, numbers));
  const int64_t each =
      std::clamp(static_cast<int64_t>(kTaskWork / 4 / method_->Work(job.particles())),
                 CeilDivide(draws, kMostTasks), draws);
  std::vector<saved::BacktestTask::Filters> tasks(CeilDivide(draws, each));
  for (int64_t i = 0; i < tasks.size(); ++i) {
    tasks[i].set_begin(i * each);
    tasks[i].set_end(std::min(draws, (i + 1) * each));
    tasks[i].set_end_origin(static_cast<int>(end));
  }
  return tasks;
}

absl::Status RollingOrigins::RunFilters(const saved::BacktestJob& job,
                                        saved::BacktestTask::Filters& task,
                                        Executor& executor) const {
  const int64_t points = PointsOfDraw(job), count = task.end_origin() - job.next();
  task.mutable_log_weights()->Resize(static_cast<int>((task.end() - task.begin()) * count), 0);
  task.mutable_states()->Resize(static_cast<int>(task.log_weights_size() * points * width_), 0);
  const std::unique_ptr<Filter> filter = method_->Make(job.particles(), executor);
  Cloud cloud(method_->bound().plan().rings, points);
  const RandomKey key(problem_.spec.seed());
  for (int64_t draw = task.begin(); draw < task.end(); ++draw) {
    const std::span<const double> parameters(
        job.draws().data() + (job.fitted().empty() ? 0 : draw * parameters_), parameters_);
    for (int group = 0; group < series_.groups.size(); ++group) {
      const Series::Group& rows = series_.groups[group];
      filter->Start({parameters, key.With(kFilter).With(draw), group});
      bool failed = false;
      const auto log_likelihood_to = [&](double time) {
        while (!failed && !filter->done() && series_.times[filter->next_row()] <= time)
          failed = !filter->Advance().ok();
        return failed ? -HUGE_VAL : filter->log_likelihood();
      };
      const double before =
          log_likelihood_to(origins_[job.fitted().empty() ? 0 : *job.fitted().rbegin()]);
      for (int64_t i = 0; i < count; ++i) {
        const int64_t slot = (draw - task.begin()) * count + i;
        const double now = log_likelihood_to(origins_[job.next() + i]);
        (*task.mutable_log_weights())[static_cast<int>(slot)] +=
            std::isfinite(now) ? now - before : -HUGE_VAL;
        if (!std::isfinite(now) || filter->next_row() == rows.begin) continue;
        filter->Sample(key.With(kSample).With(draw).With(group).With(job.next() + i), cloud);
        double* out =
            task.mutable_states()->mutable_data() + slot * points * width_ + group * columns_;
        for (int64_t point = 0; point < points; ++point) {
          for (int64_t c = 0; c < columns_; ++c)
            out[point * width_ + c] = cloud.columns()[c][point];
        }
      }
      if (executor.Cancelled()) return absl::CancelledError("cancelled");
    }
  }
  return absl::OkStatus();
}

// A group that has not begun by the origin has no tail, and so no place in the ends.
void RollingOrigins::AddPoint(const double* states, int origin, saved::FitEnds& ends) const {
  for (const Series::Group& group : series_.groups) {
    if (series_.times[group.begin] <= origins_[origin])
      ends.mutable_states()->Add(states, states + columns_);
    states += columns_;
  }
}

absl::StatusOr<std::vector<saved::BacktestTask::Forecast>> RollingOrigins::PlanForecasts(
    std::span<const saved::BacktestTask::Filters> filters, bool may_refit,
    saved::BacktestJob& job) const {
  const int64_t points = PointsOfDraw(job), count = filters[0].end_origin() - job.next(),
                each = filters[0].end();
  std::vector<saved::BacktestTask::Forecast> tasks;
  for (int64_t i = 0; i < count; ++i, job.set_next(job.next() + 1)) {
    const auto slot = [&](int64_t draw) { return draw % each * count + i; };
    std::vector<double> log_weights(Draws(job) * points);
    for (int64_t k = 0; k < log_weights.size(); ++k)
      log_weights[k] = filters[k / points / each].log_weights(static_cast<int>(slot(k / points)));
    const NormalizedWeights weights(log_weights);
    const bool just_fitted = !job.fitted().empty() && *job.fitted().rbegin() == job.next();
    if (may_refit && !just_fitted &&
        weights.ess < kLeastEssShare * static_cast<double>(log_weights.size()))
      break;
    if (weights.ess == 0)
      return absl::FailedPreconditionError(
          "no filter could explain the rows up to " + series_.FormatTime(origins_[job.next()]) +
          "; check that the model can produce them, or use more particles");
    std::vector<int32_t> picks(log_weights.size());
    PickEvenly(weights.each,
               RandomStream(RandomKey(problem_.spec.seed()).With(kPick).With(job.next())).Uniform(),
               picks);
    saved::BacktestTask::Forecast& task = tasks.emplace_back();
    task.set_origin(job.next());
    task.mutable_pass()->set_rows(job.rows());
    job.set_rows(job.rows() + RowsAfter(origins_[job.next()]).rows());
    saved::FitEnds& ends = *task.mutable_ends();
    ends.set_draws(static_cast<int>(picks.size()));
    for (const int32_t pick : picks) {
      const int64_t draw = pick / points;
      const auto values = job.draws().begin() + (job.fitted().empty() ? 0 : draw * parameters_);
      ends.mutable_parameters()->Add(values, values + parameters_);
      AddPoint(
          filters[draw / each].states().data() + (slot(draw) * points + pick % points) * width_,
          job.next(), ends);
    }
  }
  return tasks;
}

absl::Status RollingOrigins::Prepare(int origin, const saved::FitEnds& ends,
                                     Futures& futures) const {
  Problem problem = problem_;
  problem.series = std::make_shared<const Series>(RowsUpTo(series_, origins_[origin]));
  ASSIGN_OR_RETURN(const auto past, Bind(problem, Purpose::kFilter));
  const Series tail = TailOf(*past);
  ASSIGN_OR_RETURN(Series window, Continue(tail, RowsAfter(origins_[origin])));
  problem.series = std::make_shared<const Series>(std::move(window));
  futures = {.phase = "forecasting",
             .key = RandomKey(problem.spec.seed()).With(kFuture).With(origin),
             .points = std::max<int64_t>(kFutures, ends.draws()),
             .kept = kept_,
             .scores = true,
             .has_horizons = true};
  futures.origin = origins_[origin];
  futures.StartFrom(ends, static_cast<int>(tail.groups.size()));
  RETURN_IF_ERROR(futures.Prepare(problem));
  // Every origin must fill the same columns, even one with nothing to score.
  if (!futures.observed) futures.observed = *problem.series;
  return absl::OkStatus();
}

absl::StatusOr<std::vector<v1::Event>> RollingOrigins::RunForecast(
    saved::BacktestTask::Forecast& task, Worker& worker) const {
  Futures futures;
  RETURN_IF_ERROR(Prepare(task.origin(), task.ends(), futures));
  futures.rows += task.pass().rows();
  auto events = futures.Run(*task.mutable_pass(), std::numeric_limits<int64_t>::max(), worker);
  task.clear_ends();
  return events;
}

}  // namespace motes
