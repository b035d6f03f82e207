// The smoother of Rauch, Tung and Striebel (1965), and paths by sampling backwards (Carter and Kohn
// 1994). It is exact where the Kalman filter is, and covariances may be singular.
//
// It goes back through the filter's coordinates z (see Belief), not through the states. The filter
// records z[t-1] = m + A z[t] + noise, which later rows do not change. That takes the place of the
// gain, so that no covariance is inverted or subtracted.
// The diffuse coordinates d follow z, for as long as there are any.
//
// On an approximate filter it iterates: each pass linearises near the smoothed states of the pass
// before. For ekf that is the Gauss-Newton method for the most probable path (Bell 1994), and for
// ukf the iterated posterior linearisation smoother (García-Fernández, Svensson and Särkkä 2017).
// Paths that are drawn for a fit take one pass, whose likelihood is the fit's.
#ifndef CORE_SMOOTH_KALMAN_H_
#define CORE_SMOOTH_KALMAN_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/gaussian/gaussian_filter.h"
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
  bool converged() const override { return converged_; }

 private:
  // Sets `joint_` and the two maps to those of a row, with their values at z = 0.
  void Enter(int64_t row);
  // Visits the smoothed states of the prepared rows, last first.
  absl::Status GoBack(absl::FunctionRef<void(int64_t row, Belief& states)> visit);
  // Prepares again until the smoothed states settle.
  absl::Status Iterate(const FilterRun& run);

  const BoundModel& bound_;
  const int states_;
  const SmoothOptions options_;
  const Executor& executor_;
  std::unique_ptr<GaussianFilter> filter_;
  const bool iterates_;
  bool converged_ = true;
  BeliefHistory history_;  // see GaussianFilter::Record
  BeliefHistory guides_;   // see GaussianFilter::LinearizeNear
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
