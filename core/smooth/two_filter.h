// The two-filter smoother (Briers, Doucet and Maskell 2010). A second filter runs backwards, on
// particles of its own, and targets the likelihood of the later rows times an artificial prior.
// That prior and its proposals are logistic in each state, fitted to the forward particles. Each
// forward particle is then weighed against a few backward ones, picked at random, which keeps the
// cost linear (as in Fearnhead, Wyncoll and Tawn 2010).
#ifndef CORE_SMOOTH_TWO_FILTER_H_
#define CORE_SMOOTH_TWO_FILTER_H_

#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/smooth/pairing.h"

namespace motes {

class TwoFilterSmoother final : public PairingSmoother {
 public:
  // The arguments must outlive the smoother.
  TwoFilterSmoother(const PairingPlan& plan, SmoothOptions options, Executor& executor)
      : PairingSmoother(plan, std::move(options), executor) {}

 private:
  // The backward filter at one row.
  struct Information {
    Cloud states;
    std::vector<double> log_weights;
    std::vector<double> log_priors;
  };

  absl::Status Smooth(const FilterRun& run) override;

  // The forward weights at a row before its observations.
  std::vector<double> PredictiveWeights(size_t index) const;

  Information Propose(size_t index, const Information* later, RandomStream& random);
  bool Combine(size_t index, const Information& later, RandomStream& random,
               std::vector<double>& weights);
};

}  // namespace motes

#endif  // CORE_SMOOTH_TWO_FILTER_H_
