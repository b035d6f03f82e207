// A kernel's argument that is either a column or one number for all particles.
#if defined(CORE_ENGINE_KERNELS_OPERAND_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_OPERAND_INL_H_
#undef CORE_ENGINE_KERNELS_OPERAND_INL_H_
#else
#define CORE_ENGINE_KERNELS_OPERAND_INL_H_
#endif

#include <hwy/highway.h>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// Argument number kPlace of a kernel whose SharedMask is kMask.
template <unsigned kMask, int kPlace>
class Operand {
 public:
  static constexpr bool kShared = (kMask >> kPlace & 1) != 0;

  HWY_INLINE explicit Operand(const double* values)
      : values_(values), shared_(hn::Set(D(), kShared ? *values : 0)) {}

  HWY_INLINE V operator[](size_t i) const { return kShared ? shared_ : hn::Load(D(), values_ + i); }

 private:
  const double* values_;
  V shared_;
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_OPERAND_INL_H_
