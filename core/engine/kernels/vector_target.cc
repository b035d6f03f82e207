#include "core/engine/kernels/vector_target.h"

#include <cstdint>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/engine/kernels/vector_target.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

int64_t TargetHere() { return HWY_TARGET; }

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace motes {
namespace {

std::string NameOf(int64_t target) {
  if (target == HWY_AVX3) return "avx512";
  if (target == HWY_EMU128) return "scalar";
  return absl::AsciiStrToLower(hwy::TargetName(target));
}

}  // namespace

HWY_EXPORT(TargetHere);

std::string VectorTarget() { return NameOf(HWY_DYNAMIC_DISPATCH(TargetHere)()); }

// hwy::DisableTargets would not do: Highway 1.0 dispatches to a disabled target all the same.
absl::Status SetVectorTarget(const std::string& name) {
  std::vector<std::string> names;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    if (names.emplace_back(NameOf(target)) != name) continue;
    hwy::GetChosenTarget().Update(target);
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat("this CPU has no vector target '", name,
                                                 "'; it has ", absl::StrJoin(names, ", ")));
}

}  // namespace motes
#endif  // HWY_ONCE
