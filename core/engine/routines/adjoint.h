// A Routine on a tape: its results for one set of arguments, and the chain rule back through it.
#ifndef CORE_ENGINE_ROUTINES_ADJOINT_H_
#define CORE_ENGINE_ROUTINES_ADJOINT_H_

#include <memory>
#include <span>
#include <vector>

#include "core/language/routines/routine.h"

namespace motes {

// Not thread-safe.
class RoutineAdjoint {
 public:
  // One call, as Forward left it, and the adjoints of its results.
  struct Pass {
    std::span<const double> arguments;
    std::span<const int> varying;  // the numbers of the arguments whose adjoints are wanted
    std::span<const double> record;
    std::span<const double> weights;
  };

  virtual ~RoutineAdjoint() = default;

  // Leaves in `record` what Reverse will need.
  virtual void Forward(std::span<const double> arguments, std::span<double> results,
                       std::vector<double>& record) = 0;
  // Adds to the adjoints of the arguments.
  virtual void Reverse(const Pass& pass, std::span<double> slopes) = 0;
};

// Safe to share between threads.
class AdjointPlan {
 public:
  // May throw what a Differentiator does.
  static std::shared_ptr<const AdjointPlan> Of(const std::shared_ptr<const Routine>& routine,
                                               int arguments);
  // For any routine, by central differences.
  static std::shared_ptr<const AdjointPlan> ByDifferences(
      const std::shared_ptr<const Routine>& routine, int arguments);
  virtual ~AdjointPlan() = default;

  // The plan must outlive it.
  virtual std::unique_ptr<RoutineAdjoint> Make() const = 0;
  // Of one call in both directions; see BoundModel::work_per_particle.
  virtual double work() const = 0;
};

}  // namespace motes

#endif  // CORE_ENGINE_ROUTINES_ADJOINT_H_
