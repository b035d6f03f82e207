// The quantile of a binomial or a Poisson distribution, for the few draws that a kernel leaves in
// doubt.
#ifndef CORE_ENGINE_KERNELS_COUNT_QUANTILE_H_
#define CORE_ENGINE_KERNELS_COUNT_QUANTILE_H_

namespace motes {

// The least count whose distribution function reaches `uniform`. A probability of 0 stands for the
// Poisson distribution of this mean; any other is at most 1/2. `guess` is near the answer.
double CountQuantile(double mean, double probability, double uniform, double guess);

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_COUNT_QUANTILE_H_
