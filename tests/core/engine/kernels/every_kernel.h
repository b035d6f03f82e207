// Runs every kernel on fixed inputs, ordinary and awkward, at every length of block.
#ifndef TESTS_CORE_ENGINE_KERNELS_EVERY_KERNEL_H_
#define TESTS_CORE_ENGINE_KERNELS_EVERY_KERNEL_H_

#include "tests/core/engine/kernels/digests.h"

namespace motes {

// What they give on the target that is chosen at present.
Digests DigestEveryKernel();

}  // namespace motes

#endif  // TESTS_CORE_ENGINE_KERNELS_EVERY_KERNEL_H_
