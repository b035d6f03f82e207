// The posterior under a model's linear noise approximation. The vector lanes hold many points of
// the parameters, so that a gradient by differences costs little more than a value.
#ifndef CORE_INFER_COSTLY_APPROXIMATION_H_
#define CORE_INFER_COSTLY_APPROXIMATION_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/formula.h"
#include "core/infer/optimize/lbfgs.h"
#include "core/infer/posterior.h"
#include "core/language/forms/linear_noise.h"

namespace motes {

// Immutable.
struct ApproximationPlan {
  // Null if the model has too many states for it, or none can be derived. `bound` must outlive the
  // plan.
  static std::unique_ptr<const ApproximationPlan> Create(const BoundModel& bound);

  ApproximationPlan(const BoundModel& bound, LinearNoiseForm derived);

  const Timeline& timeline;
  LinearNoiseForm form;
  std::optional<Formula> invariants, start, step, row;
  int parameters = 0;
};

// Not thread-safe. The arguments of the constructor must outlive it.
class Approximation {
 public:
  Approximation(const ApproximationPlan& plan, const Posterior& posterior,
                const Executor& executor);

  // The log density at each position, which is never NaN. There are at most kBlockSize.
  std::vector<double> LogDensities(std::span<const Point> positions);
  // As an Objective.
  double operator()(std::span<const double> position, std::span<double> gradient);

 private:
  void Update(FormulaRunner& runner, const LinearNoiseForm::Update& update, int64_t moment,
              int64_t lanes);

  const ApproximationPlan& plan_;
  const Posterior& posterior_;
  const Executor& executor_;
  PriorSpace space_;
  FormulaRunner invariants_, start_, step_, row_;
  Columns parameters_, storage_;
  // The invariants and then the beliefs; and the places of the next beliefs.
  std::vector<double*> arguments_, results_;
};

}  // namespace motes

#endif  // CORE_INFER_COSTLY_APPROXIMATION_H_
