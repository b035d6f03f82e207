// Runs a test once for each instruction set that the kernels were built for and this CPU has.
#ifndef TESTS_CORE_ENGINE_KERNELS_TARGETS_H_
#define TESTS_CORE_ENGINE_KERNELS_TARGETS_H_

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <optional>

#include "tests/core/engine/kernels/digests.h"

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

// `compute()` returns Digests, which must be the same on every target.
template <class Compute>
void ExpectSameBitsOnEveryTarget(const Compute& compute) {
  if (hwy::SupportedAndGeneratedTargets().size() < 2) GTEST_SKIP() << "this CPU has one target";
  std::optional<Digests> first;
  ForEachTarget([&] {
    Digests digests = compute();
    ASSERT_FALSE(digests.empty());
    if (!first) first = digests;
    EXPECT_EQ(digests.size(), first->size());
    for (const auto& [name, digest] : *first)
      EXPECT_EQ(digests[name].value(), digest.value()) << name;
  });
}

}  // namespace motes

#endif  // TESTS_CORE_ENGINE_KERNELS_TARGETS_H_
