// Packing some lanes of a vector together. Included once for each Highway target.
#if defined(CORE_ENGINE_KERNELS_PACKER_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_PACKER_INL_H_
#undef CORE_ENGINE_KERNELS_PACKER_INL_H_
#else
#define CORE_ENGINE_KERNELS_PACKER_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <cstdint>

#include "core/engine/kernels/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// Puts the chosen lanes of vectors side by side, and anything in the rest of a vector's width.
// Highway 1.0 has two ways, both ten times slower: CompressStore is microcoded on AMD's CPUs, and
// GCC copies the table of Compress to the stack at each call.
template <class Tag>
class Packer {
 public:
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
  HWY_INLINE explicit Packer(hn::Mask<Tag> keep) : keep_(keep) {}
  HWY_INLINE hn::Vec<Tag> operator()(hn::Vec<Tag> values) const {
    if constexpr (hwy::IsSame<Tag, D>()) {
      return {_mm512_mask_compress_pd(values.raw, keep_.raw, values.raw)};
    } else {
      return {_mm256_mask_compress_epi32(values.raw, keep_.raw, values.raw)};
    }
  }

 private:
  hn::Mask<Tag> keep_;
#else
  HWY_INLINE explicit Packer(hn::Mask<Tag> keep) { hn::StoreMaskBits(Tag(), keep, keep_); }
  HWY_INLINE hn::Vec<Tag> operator()(hn::Vec<Tag> values) const {
    return hn::TableLookupLanes(values, hn::SetTableIndices(Tag(), kOrders[keep_[0]].data()));
  }

 private:
  static constexpr size_t kWidth = hn::MaxLanes(Tag());
  static constexpr auto kOrders = [] {
    std::array<std::array<hwy::MakeSigned<hn::TFromD<Tag> >, kWidth>, 1 << kWidth> orders = {};
    for (size_t keep = 0; keep < orders.size(); ++keep) {
      for (size_t lane = 0, kept = 0; lane < kWidth; ++lane) {
        if ((keep >> lane & 1) != 0) orders[keep][kept++] = lane;
      }
    }
    return orders;
  }();

  uint8_t keep_[8] = {};
#endif
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_PACKER_INL_H_
