// Which instruction set the kernels use. All give the same bits, so this changes only their speed.
#ifndef CORE_ENGINE_KERNELS_VECTOR_TARGET_H_
#define CORE_ENGINE_KERNELS_VECTOR_TARGET_H_

#include <string>

#include "absl/status/status.h"

namespace motes {

// "avx512", "avx2", "neon" or "scalar". At first it is the widest that the CPU supports.
std::string VectorTarget();

// Applies to the kernels that are looked up afterwards. Fails, and says which targets there are, if
// the CPU does not support this one.
absl::Status SetVectorTarget(const std::string& name);

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_VECTOR_TARGET_H_
