#include "core/infer/summaries/synthetic.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/infer/optimize/matrices.h"

namespace motes {
namespace {

class SyntheticLikelihood final : public Likelihood {
 public:
  SyntheticLikelihood(const SummaryPlan& plan, int64_t simulations, const Executor& executor)
      : plan_(plan), executor_(executor) {
    SyntheticLikelihood::Resize(simulations, {});
  }

  // The batches are equal, so the count may be rounded up.
  void Resize(int64_t simulations, std::span<const double> /*allocation*/) override {
    batches_ = CeilDivide(simulations, kBlockSize);
    const auto lanes = static_cast<int>(CeilDivide(simulations, batches_));
    if (std::exchange(lanes_, lanes) != lanes) simulator_.emplace(plan_, lanes_, executor_);
  }

  double Estimate(const FilterRun& run, RowVisitor /*visit*/) override {
    const int k = plan_.size();
    MatrixXd simulated(k, batches_ * lanes_);
    Eigen::Index valid = 0;
    for (int64_t batch = 0; batch < batches_ && !executor_.Cancelled(); ++batch) {
      simulator_->Run(run.parameters, run.key.With(batch), effort_);
      for (int lane = 0; lane < lanes_; ++lane)
        valid += simulator_->Read(lane, std::span(simulated.col(valid).data(), k));
    }
    if (valid < k + 3) return -HUGE_VAL;
    const double log_valid = std::log(1.0 * valid / simulated.cols());
    simulated.conservativeResize(k, valid);
    const VectorXd mean = simulated.rowwise().mean(), observed = AsVector(plan_.observed);
    simulated.colwise() -= mean;
    MatrixXd covariance = simulated * MatrixXd(simulated.transpose()) / (valid - 1.0);
    // A summary may repeat others, or never vary.
    covariance.diagonal() = covariance.diagonal().array() * (1 + 1e-9) +
                            (1e-8 * observed.array().abs() + 1e-12).square();
    const Eigen::LLT<MatrixXd> factors(covariance);
    // The first factor takes out the bias of the inverse of an estimated covariance.
    const double squares =
        (valid - k - 2.0) / (valid - 1) * factors.matrixL().solve(observed - mean).squaredNorm();
    const double log_density = log_valid - (squares + k * std::log(2 * std::numbers::pi)) / 2 -
                               factors.matrixLLT().diagonal().array().log().sum();
    return factors.info() == Eigen::Success && std::isfinite(log_density) ? log_density : -HUGE_VAL;
  }

  Obstacle obstacle() const override {
    return {.description = "too few simulations gave summaries that are finite numbers"};
  }

 private:
  const SummaryPlan& plan_;
  const Executor& executor_;
  int64_t batches_ = 0;
  int lanes_ = 0;
  std::optional<Simulator> simulator_;
};

}  // namespace

// With few simulations for each summary, the noise of the covariance would widen the posterior.
NoiseLaw SyntheticEstimator::noise_law() const {
  return {.least_particles = Padded(std::max(128, 12 * plan_->size()))};
}

std::unique_ptr<Likelihood> SyntheticEstimator::Make(int64_t particles, Executor& executor) const {
  return std::make_unique<SyntheticLikelihood>(*plan_, particles, executor);
}

}  // namespace motes
