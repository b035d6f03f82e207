// Forecasts from rolling origins, by one fit's draws. Each draw's filter goes on through the later
// rows, and at an origin the draw is weighted by the likelihood of those since the fit (Bürkner,
// Gabry and Vehtari 2020). The forecast starts from its filter's states there, so it reads no later
// observation.
#ifndef CORE_JOB_PREDICTIVE_ROLLING_H_
#define CORE_JOB_PREDICTIVE_ROLLING_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/filter/method.h"
#include "core/job/job.h"
#include "core/job/predictive/futures.h"
#include "core/job/problem.h"
#include "core/job/saved/predictive_state.pb.h"

namespace motes {

// The rows up to a time, of the groups that have any.
Series RowsUpTo(const Series& series, double time);

// Immutable.
class RollingOrigins {
 public:
  // `origins` are times, in order. `problem` has all the rows, as `method` does.
  RollingOrigins(Problem problem, std::shared_ptr<const FilterMethod> method,
                 std::vector<double> origins, std::vector<int> kept);

  const std::vector<double>& origins() const { return origins_; }

  // The tasks that filter the job's draws through its next origins.
  std::vector<saved::BacktestTask::Filters> PlanFilters(const saved::BacktestJob& job) const;
  absl::Status RunFilters(const saved::BacktestJob& job, saved::BacktestTask::Filters& task,
                          Executor& executor) const;

  // The forecasts from those origins, as far as the weighted draws are worth enough. It moves the
  // job past them. `may_refit` is false if there are no parameters to fit.
  absl::StatusOr<std::vector<saved::BacktestTask::Forecast>> PlanForecasts(
      std::span<const saved::BacktestTask::Filters> filters, bool may_refit,
      saved::BacktestJob& job) const;
  absl::StatusOr<std::vector<v1::Event>> RunForecast(saved::BacktestTask::Forecast& task,
                                                     Worker& worker) const;

  // Sets up the futures from one origin, which start from `ends`.
  absl::Status Prepare(int origin, const saved::FitEnds& ends, Futures& futures) const;

 private:
  int64_t Draws(const saved::BacktestJob& job) const;
  int64_t PointsOfDraw(const saved::BacktestJob& job) const;
  Series RowsAfter(double time) const;
  void AddPoint(const double* states, int origin, saved::FitEnds& ends) const;

  const Problem problem_;
  const Series& series_;
  const std::shared_ptr<const FilterMethod> method_;
  const std::vector<double> origins_;
  const std::vector<int> kept_;
  const int64_t parameters_;
  const int64_t columns_;  // of one group's states
  const int64_t width_;    // of all the groups'
};

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_ROLLING_H_
