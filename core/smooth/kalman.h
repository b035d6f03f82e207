// The smoother of Rauch, Tung and Striebel (1965), and paths by sampling backwards through the same
// gains (Carter and Kohn 1994). It is exact where the Kalman filter is, and covariances may be
// singular.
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

  absl::Status Run(const FilterRun& run, Leg& leg, Visit visit) override;
  absl::Status Prepare(const FilterRun& run) override;
  void Draw(const RandomKey& key, Range which, Paths& paths, Cloud& ends) override;
  Filter& filter() override { return *filter_; }

 private:
  // Factorises the covariance after the step, which ApplyGain needs.
  void Enter(const KalmanFilter::Step& step);
  // Turns a surprise after the step into the shift that it calls for before it.
  void ApplyGain(const KalmanFilter::Step& step, std::vector<double>& surprise);
  Belief StepBack(const KalmanFilter::Step& step, Belief after);
  void DrawBack(const KalmanFilter::Step& step, RandomStream& random, Cloud& cloud);

  const BoundModel& bound_;
  const SmoothOptions options_;
  const Executor& executor_;
  std::unique_ptr<KalmanFilter> filter_;
  std::vector<KalmanFilter::Step> steps_;
  std::vector<double> parameters_, effects_;
  int group_ = 0;
  std::optional<Reporter> reporter_;
  int64_t reporter_points_ = 0;
  Belief predicted_;
  std::vector<double> scratch_, factor_, error_, surprise_;
};

}  // namespace motes

#endif  // CORE_SMOOTH_KALMAN_H_
