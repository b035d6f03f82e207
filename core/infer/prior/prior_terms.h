// The log densities of some priors, on plain doubles. A density such as that of beta reads log(x)
// and log(1 - x), which are known better than x is near a bound (see Interval), so the caller may
// supply them.
#ifndef CORE_INFER_PRIOR_PRIOR_TERMS_H_
#define CORE_INFER_PRIOR_PRIOR_TERMS_H_

#include <cmath>
#include <span>

#include "absl/functional/function_ref.h"
#include "core/engine/evaluator.h"
#include "core/language/model.h"

namespace motes {

class PriorTerms {
 public:
  // Of one value x. Each is NaN if it is to be computed from x.
  struct Logs {
    double of_value = NAN;
    double of_complement = NAN;
  };

  // The priors' own values are leaves of the kind `leaf`.
  PriorTerms(const Graph& graph, std::span<const Prior* const> priors, Op leaf);

  // `values` and `logs` are by the index of those leaves, and `read` gives every leaf.
  double Sum(std::span<const double> values, std::span<const Logs> logs,
             absl::FunctionRef<double(const Node&)> read);

 private:
  Evaluator terms_;
};

}  // namespace motes

#endif  // CORE_INFER_PRIOR_PRIOR_TERMS_H_
