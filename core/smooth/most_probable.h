// The most probable path over the particles (Godsill, Doucet and West 2001): Viterbi's algorithm,
// with each row's particles as the values that the states may take there. Its time grows as their
// square.
#ifndef CORE_SMOOTH_MOST_PROBABLE_H_
#define CORE_SMOOTH_MOST_PROBABLE_H_

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/smooth/pairing.h"

namespace motes {

class MostProbablePath final : public PairingSmoother {
 public:
  // If a first row is at the initial time, the plan must have an initial density. The arguments
  // must outlive the smoother.
  MostProbablePath(const PairingPlan& plan, SmoothOptions options, Executor& executor)
      : PairingSmoother(plan, std::move(options), executor) {}

 private:
  absl::Status Smooth(const FilterRun& run) override;

  absl::StatusOr<std::vector<double>> FirstScores(const FilterRun& run);

  // For each particle of `generation`, the log probability of each way to it from `before`.
  absl::Status ForEachParticle(
      const Generation& generation, const Cloud& before, std::span<const double> scores,
      absl::FunctionRef<void(int64_t particle, std::span<const double> ways)> visit);
};

}  // namespace motes

#endif  // CORE_SMOOTH_MOST_PROBABLE_H_
