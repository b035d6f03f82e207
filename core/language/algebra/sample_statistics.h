// Statistics of a sample, as expressions.
#ifndef CORE_LANGUAGE_ALGEBRA_SAMPLE_STATISTICS_H_
#define CORE_LANGUAGE_ALGEBRA_SAMPLE_STATISTICS_H_

#include <vector>

#include "core/language/algebra/expr.h"

namespace motes {

Expr SampleMean(const std::vector<Expr>& values);
// With the divisor n - 1.
Expr SampleSd(const std::vector<Expr>& values);
// As R's acf has it. Requires a lag below the number of values.
Expr Autocorrelation(const std::vector<Expr>& values, int lag);
// By linear interpolation between the order statistics, as R's quantile has it by default.
Expr SampleQuantile(const std::vector<Expr>& values, Expr level);

}  // namespace motes

#endif  // CORE_LANGUAGE_ALGEBRA_SAMPLE_STATISTICS_H_
