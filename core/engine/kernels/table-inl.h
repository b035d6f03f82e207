// A table of 16 numbers, in which each lane looks up its own. Included once for each Highway
// target.
#if defined(CORE_ENGINE_KERNELS_TABLE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef CORE_ENGINE_KERNELS_TABLE_INL_H_
#undef CORE_ENGINE_KERNELS_TABLE_INL_H_
#else
#define CORE_ENGINE_KERNELS_TABLE_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <bit>
#include <cstdint>

#include "core/engine/kernels/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace motes::HWY_NAMESPACE {

// Highway 1.0 has no name for these shuffles, and its gather is several times slower.
class alignas(64) Table {
 public:
#if HWY_TARGET == HWY_AVX2
  // AVX2 shuffles eight words of 32 bits, so the halves of the entries are kept apart.
  constexpr explicit Table(const std::array<double, 16>& entries) {
    for (size_t i = 0; i < entries.size(); ++i) {
      low_[i] = std::bit_cast<uint64_t>(entries[i]) & UINT32_MAX;
      high_[i] = std::bit_cast<uint64_t>(entries[i]) >> 32;
    }
  }

  // The entries at the low four bits of `index`.
  HWY_INLINE V operator[](Bits index) const {
    const __m256i doubled = _mm256_shuffle_epi32(index.raw, _MM_SHUFFLE(2, 2, 0, 0));
    const V in_upper_half = FromBits(hn::ShiftLeft<60>(index));
    return V{_mm256_blendv_pd(OfEight(0, doubled), OfEight(8, doubled), in_upper_half.raw)};
  }

 private:
  HWY_INLINE __m256d OfEight(size_t first, __m256i index) const {
    const hn::Repartition<uint32_t, D> words;
    return _mm256_castsi256_pd(_mm256_blend_epi32(
        _mm256_permutevar8x32_epi32(hn::Load(words, low_ + first).raw, index),
        _mm256_permutevar8x32_epi32(hn::Load(words, high_ + first).raw, index), 0b10101010));
  }

  uint32_t low_[16] = {};
  uint32_t high_[16] = {};
#else
  constexpr explicit Table(const std::array<double, 16>& entries) : entries_(entries) {}

  // The entries at the low four bits of `index`.
  HWY_INLINE V operator[](Bits index) const {
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
    return V{_mm512_permutex2var_pd(hn::Load(D(), entries_.data()).raw, index.raw,
                                    hn::Load(D(), entries_.data() + 8).raw)};
#else
    return hn::GatherIndex(D(), entries_.data(),
                           hn::BitCast(hn::RebindToSigned<D>(), index & SplatBits(15)));
#endif
  }

 private:
  std::array<double, 16> entries_;
#endif
};

}  // namespace motes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // CORE_ENGINE_KERNELS_TABLE_INL_H_
