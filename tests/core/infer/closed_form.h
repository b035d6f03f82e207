// A posterior whose likelihood comes from no filter.
#ifndef TESTS_CORE_INFER_CLOSED_FORM_H_
#define TESTS_CORE_INFER_CLOSED_FORM_H_

#include <memory>

#include "tests/core/infer/driver.h"

namespace motes::scenario {

// One row, with y = 2 and y ~ normal(m, 1).
class ClosedForm final : public Likelihood {
 public:
  double Estimate(const FilterRun& run, RowVisitor visit) override {
    const double log_likelihood = LogNormal(2, run.parameters[0], 1);
    visit({.log_likelihood_increment = log_likelihood});
    return log_likelihood;
  }
  Obstacle obstacle() const override { return {}; }
};

class ClosedFormEstimator final : public Estimator {
  bool exact() const override { return true; }
  NoiseLaw noise_law() const override { return {}; }
  double Work(int64_t /*particles*/) const override { return 100; }
  std::unique_ptr<Likelihood> Make(int64_t /*particles*/, Executor& /*executor*/) const override {
    return std::make_unique<ClosedForm>();
  }
};

// The posterior of m is normal with mean 1 and variance 1 / 2. The model's own likelihood does not
// depend on m, so a sampler that went round the estimator would find a mean of 0.
inline Posterior WithNoFilter() {
  const Posterior filtered =
      PosteriorOf("param m ~ normal(0, 1)\nobservation { y ~ normal(0, 1) }", {{{"y", {0}}}});
  return Posterior::Create(filtered.model, filtered.series, PartialValues(1),
                           std::make_shared<ClosedFormEstimator>(), nullptr)
      .value();
}

}  // namespace motes::scenario

#endif  // TESTS_CORE_INFER_CLOSED_FORM_H_
