// The smoother of Rauch, Tung and Striebel (1965), and paths by sampling backwards (Carter and Kohn
// 1994). It is exact where the Kalman filter is, and covariances may be singular.
//
// It goes back through the filter's coordinates z (see Belief), not through the states. The filter
// records z[t-1] = m + A z[t] + noise, which later rows do not change. That takes the place of the
// gain, so that no covariance is inverted or subtracted.
#ifndef CORE_SMOOTH_KALMAN_H_
#define CORE_SMOOTH_KALMAN_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/gaussian/kalman_filter.h"
#include "core/smooth/paths.h"
#include "core/smooth/reporter.h"

namespace motes {

class KalmanSmoother final : public Smoother, public PathSampler {
 public:
  // `method` is of the Kalman family. It and `executor` must outlive the smoother.
  KalmanSmoother(const FilterMethod& method, SmoothOptions options, Executor& executor);

  absl::Status Run(const FilterRun& run, Chunk& chunk, Visit visit) override;
  absl::Status Prepare(const FilterRun& run) override;
  void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) override;
  Filter& filter() override { return *filter_; }

 private:
  // Sets `joint_` and the two maps to those of a row, with their values at z = 0.
  void Enter(int64_t row);

  const BoundModel& bound_;
  const int states_;
  const SmoothOptions options_;
  const Executor& executor_;
  std::unique_ptr<KalmanFilter> filter_;
  std::vector<double> history_;  // see KalmanFilter::Record
  std::vector<double> parameters_, effects_;
  int group_ = 0;
  Range rows_;
  std::optional<Reporter> reporter_;
  int64_t reporter_points_ = 0;
  Belief joint_;
  LinearMap to_states_, to_earlier_;  // from the row's coordinates
};

}  // namespace motes

#endif  // CORE_SMOOTH_KALMAN_H_
