// Backward simulation (Godsill, Doucet and West 2004) in linear time. Each path goes back to its
// particle's parent, and then takes a few Metropolis-Hastings steps among the other particles of
// that row: the MCMC kernel of Dau and Chopin (2023), whose cost is fixed and needs no bound on the
// density.
#ifndef CORE_SMOOTH_BACKWARD_H_
#define CORE_SMOOTH_BACKWARD_H_

#include <utility>

#include "absl/status/status.h"
#include "core/smooth/pairing.h"

namespace motes {

class BackwardSmoother final : public PairingSmoother {
 public:
  // The arguments must outlive the smoother.
  BackwardSmoother(const PairingPlan& plan, SmoothOptions options, Executor& executor)
      : PairingSmoother(plan, std::move(options), executor) {}

 private:
  absl::Status Smooth(const FilterRun& run) override;
};

}  // namespace motes

#endif  // CORE_SMOOTH_BACKWARD_H_
