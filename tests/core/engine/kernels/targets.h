// Runs a test once for each instruction set that the kernels were built for and this CPU has.
#ifndef TESTS_CORE_ENGINE_KERNELS_TARGETS_H_
#define TESTS_CORE_ENGINE_KERNELS_TARGETS_H_

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace motes {

// Calls `test()` with the dispatch held to each target in turn. Kernels must be looked up inside.
template <class Test>
void ForEachTarget(const Test& test) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    hwy::GetChosenTarget().Update(target);
    test();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace motes

#endif  // TESTS_CORE_ENGINE_KERNELS_TARGETS_H_
