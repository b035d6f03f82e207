// The kernel that sorts a block's particles. Columns are as in kernel.h.
#ifndef CORE_ENGINE_KERNELS_ORDERING_H_
#define CORE_ENGINE_KERNELS_ORDERING_H_

#include <cstddef>
#include <cstdint>

namespace motes {

// Fills `order`, of kBlockSize aligned places, with a permutation in which the first `count` values
// increase and the padding stays last. Values are told apart to about five digits of their distance
// from the first. A NaN counts as the largest.
using OrderKernel = void (*)(const double* values, size_t count, int32_t* order);

OrderKernel FindOrderKernel();

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_ORDERING_H_
