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
#include "core/filter/gaussian/outputs.h"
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
  Graph graph;
  ReadingsPlan readings;
  LinearizerPlan start, step, observe;
  OutputsPlan outputs;
};

class KalmanFilter final : public Filter {
 public:
  // The arguments must outlive the filter.
  KalmanFilter(const KalmanPlan& plan, const Executor& executor);

  // From now on, adds to `history` a belief for each row that it takes in: that of the states after
  // the row, followed by the coordinates that the row before left.
  void Record(BeliefHistory* history) { history_ = history; }
  // From now on, linearises near these beliefs, and no longer near its own. There is one for each
  // row of the group, last row first. Null undoes that.
  void LinearizeNear(const BeliefHistory* guides) { guides_ = guides; }
  const Belief& belief() const { return belief_; }
  Outputs& outputs();

  std::vector<Summary> Summarize(std::span<const int> reported) override;
  std::vector<double> Covariance(std::span<const int> reported) override;
  bool diffuse() const override { return belief_.diffuse_count() > 0; }
  void Sample(const RandomKey& key, Cloud& cloud) override;
  std::optional<Prediction> Predict(std::span<const int> reported) override;

 private:
  void Begin(const FilterRun& run) override;
  absl::StatusOr<RowEstimate> TakeIn(int64_t row) override;
  void Store(FilterSnapshot& snapshot) const override;
  bool Restore(int64_t row, const FilterSnapshot& snapshot) override;

  // Returns the first failure; see FailureOf.
  double MoveTo(int64_t row, int group, Belief& belief);
  RowEstimate Update(int64_t row);
  // Makes `guide_` that of the row, if there is one.
  void SeekGuide(int64_t row, int group);
  // Near the guide if there is one, with the values at the belief's mean.
  const LinearMap& Linearize(Linearizer& linearizer, int64_t moment, Belief& belief);

  const KalmanPlan& plan_;
  const Executor& executor_;
  Linearizer start_, step_, observe_;
  Readings readings_;
  std::optional<Outputs> outputs_;  // made when first needed
  bool outputs_started_ = false;
  std::vector<double> parameters_, effects_;
  std::optional<int> run_group_;
  const int states_;
  Belief belief_, next_;
  Belief::Scratch scratch_;
  BeliefHistory* history_ = nullptr;
  const BeliefHistory* guides_ = nullptr;
  bool guided_ = false;
  Belief guide_, next_guide_;
  LinearMap guided_map_;
  std::vector<double> rows_, before_;
};

}  // namespace motes

#endif  // CORE_FILTER_GAUSSIAN_KALMAN_FILTER_H_
