// Rejuvenation kernels, which restore the diversity of the parameter particles after resampling.
#ifndef CORE_INFER_SMC_REJUVENATION_H_
#define CORE_INFER_SMC_REJUVENATION_H_

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "core/infer/smc/swarm.h"

namespace motes {

// Immutable.
class Rejuvenation {
 public:
  virtual ~Rejuvenation() = default;

  // For each particle: the swarm's extras, the numbers that it holds beyond those, and the work.
  virtual int extras() const { return 0; }
  virtual int64_t held_numbers() const { return 0; }
  virtual double work() const { return 0; }

  // Makes a swarm that rejuvenates in this way. This and the arguments must outlive it.
  virtual std::unique_ptr<Swarm> Make(const SwarmPlan& plan, int64_t particles,
                                      Executor& executor) const = 0;
};

// Liu and West (2001): θ becomes a θ + (1 - a) m + N(0, h² V), where m and V are the mean and
// covariance of the particles and a² + h² = 1, so that both are kept. It suits any model, and
// smooths the posterior a little each time.
absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeLiuWest(const SwarmPlan& plan);

// Storvik (2002): each particle carries sufficient statistics, and draws its parameters afresh.
absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeStorvik(const SwarmPlan& plan);

// Gilks and Berzuini (2001): each particle carries its path, given which it takes Metropolis steps
// in its parameters. They come at rows ever further apart, so that the cost stays linear.
absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeResampleMove(const SwarmPlan& plan);

}  // namespace motes

#endif  // CORE_INFER_SMC_REJUVENATION_H_
