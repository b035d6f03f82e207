// The Kalman filter (Kalman 1960), which is exact for a linear Gaussian model, and by other
// Approximations the extended and the unscented filter. Lags and effects are further states.
// An observation may have no noise, so long as the states leave it some variance.
#ifndef CORE_FILTER_GAUSSIAN_KALMAN_FILTER_H_
#define CORE_FILTER_GAUSSIAN_KALMAN_FILTER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/gaussian/gaussian_filter.h"
#include "core/filter/gaussian/readings.h"

namespace motes {

// Its covariance takes memory as the square of the states, and time as the cube.
inline constexpr int kMaxKalmanStates = 1000;

// Immutable.
struct KalmanPlan {
  // The model must pass RequireNormalNoise, and for kNone RequireLinearGaussian. `bound` must
  // outlive the plan. May throw what a Differentiator does.
  KalmanPlan(const BoundModel& bound, Approximation approximation);

  // Of a run through all the rows.
  double work() const;

  const BoundModel& bound;
  bool exact;
  Graph graph;
  ReadingsPlan readings;
  LinearizerPlan start, step, observe;
  OutputsPlan outputs;
};

class KalmanFilter final : public GaussianFilter {
 public:
  // The arguments must outlive the filter.
  KalmanFilter(const KalmanPlan& plan, const Executor& executor);

  bool iterates() const override { return !plan_.exact; }
  void LinearizeNear(const BeliefHistory* guides) override { guides_ = guides; }
  std::optional<Prediction> Predict(std::span<const int> reported) override;

 private:
  void Begin(const FilterRun& run) override;
  std::optional<Collapse> MoveTo(int64_t row, int group, Belief& belief) override;
  RowEstimate Update(int64_t row) override;

  // Makes `guide_` that of the row, if there is one.
  void SeekGuide(int64_t row, int group);
  // Near the guide if there is one, with the values at the belief's mean.
  const LinearMap& Linearize(Linearizer& linearizer, int64_t moment, Belief& belief);

  const KalmanPlan& plan_;
  Linearizer start_, step_, observe_;
  Readings readings_;
  Belief next_;
  const BeliefHistory* guides_ = nullptr;
  bool guided_ = false;
  Belief guide_, next_guide_;
  LinearMap guided_map_;
  std::vector<double> rows_, before_;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_KALMAN_FILTER_H_
