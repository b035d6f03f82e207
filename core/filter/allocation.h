// An allocation gives each row a share of a filter's particles, from above 0 to 1. An empty one
// gives every row all of them. The estimate of the likelihood stays unbiased, since the shares are
// fixed before the run.
//
// If row t adds c_t / N_t to the variance of the estimate, the least work for a given variance has
// N_t in proportion to the root of c_t, as in stratified sampling (Neyman 1934).
#ifndef CORE_FILTER_ALLOCATION_H_
#define CORE_FILTER_ALLOCATION_H_

#include <cstdint>
#include <span>
#include <vector>

namespace motes {

// The particles that a filter must hold, for its rows to have `mean` on average.
int64_t PeakParticles(int64_t mean, std::span<const double> allocation);

// Those that it uses for one row.
int64_t RowParticles(int64_t peak, std::span<const double> allocation, int64_t row);

// The allocation for rows whose c_t are in these proportions. No row has more than `most` times the
// mean.
std::vector<double> Allocate(std::span<const double> noises, double most);

// The variance under an allocation, relative to that of an even one with the same work.
double RelativeVariance(std::span<const double> noises, std::span<const double> allocation);

}  // namespace motes

#endif  // CORE_FILTER_ALLOCATION_H_
