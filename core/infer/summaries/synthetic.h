// The synthetic likelihood (Wood 2010; Price, Drovandi, Lee and Nott 2018): the density of the
// data's summaries under the normal distribution that has the mean and covariance of simulated
// ones. The particles of an estimate are its simulations.
#ifndef CORE_INFER_SUMMARIES_SYNTHETIC_H_
#define CORE_INFER_SUMMARIES_SYNTHETIC_H_

#include <memory>
#include <utility>

#include "core/infer/summaries/simulator.h"

namespace motes {

class SyntheticEstimator final : public Estimator {
 public:
  explicit SyntheticEstimator(std::shared_ptr<const SummaryPlan> plan) : plan_(std::move(plan)) {}

  const SummaryPlan& plan() const { return *plan_; }

  bool exact() const override { return false; }
  NoiseLaw noise_law() const override;
  double Work(int64_t particles) const override {
    return (particles + 24) * (plan_->work() + plan_->size() * plan_->size());
  }
  int64_t Bytes(int64_t particles) const override {
    return plan_->bytes() + particles * sizeof(double) * plan_->size();
  }

 private:
  std::unique_ptr<Likelihood> Make(int64_t particles, Executor& executor) const override;

  std::shared_ptr<const SummaryPlan> plan_;
};

}  // namespace motes

#endif  // CORE_INFER_SUMMARIES_SYNTHETIC_H_
