// Takes many points through some rows by the model alone, and logs their summaries. Forecasts,
// backtests and replicated simulations differ only in where the points start.
#ifndef CORE_JOB_PREDICTIVE_FUTURES_H_
#define CORE_JOB_PREDICTIVE_FUTURES_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/saved/path_state.pb.h"
#include "core/smooth/forecast.h"

namespace motes {

inline constexpr int kDefaultFutures = 10'000;

// Immutable once Prepare has been called.
struct Futures {
  // Binds the problem's series as the window, with the observations of its new rows held out.
  absl::Status Prepare(Problem& problem);

  // Makes the points start from joint draws of the parameters and the last states, of the first
  // `groups` by number. `ends` must outlive this.
  void StartFrom(const saved::FitEnds& ends, int groups);
  // Gives the points these draws of all the parameters, which must outlive this.
  void ShareOut(std::span<const double> draws);

  // Goes on from `pass` through whole groups, until it has done about `most_rows`.
  absl::StatusOr<std::vector<v1::Event>> Run(saved::Pass& pass, int64_t most_rows,
                                             Worker& worker) const;

  // Names the result's columns, and warns of what the pass has met.
  void Conclude(const saved::Pass& pass, v1::Result& result) const;

  // These are set before Prepare.
  std::string phase;
  RandomKey key;
  int64_t points = kDefaultFutures;
  int paths = 0;
  std::vector<int> kept;
  bool scores = false;
  bool has_horizons = false;
  // If set, it gives each point its own parameters.
  std::function<absl::Status(Propagator&)> draw_parameters;

  // These may be set afterwards.
  std::vector<double> parameters;  // of all the points, unless they have their own
  // Fills the cloud for a group of the window that has a tail.
  std::function<absl::Status(const Series& window, int group, Cloud&, Executor&)> draw_states;
  Scenario scenario;

  std::optional<double> origin;  // the time from which they count, if not each group's last

  // Prepare sets these.
  std::shared_ptr<const BoundModel> window;
  std::optional<Series> observed;
  std::unique_ptr<const PropagatorPlan> plan;
  int64_t rows = 0;          // that are new
  int64_t stretch_rows = 0;  // that are a task's work
  int64_t task_bytes = 0;
};

// Checks the settings that every job of futures has.
absl::Status CheckFutures(const Futures& futures, const std::string& points_setting);

// The job that runs the futures. `conclude` completes its result.
std::unique_ptr<Job> MakeFuturesJob(std::unique_ptr<const Futures> futures,
                                    std::function<absl::Status(v1::Result&)> conclude);

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_FUTURES_H_
