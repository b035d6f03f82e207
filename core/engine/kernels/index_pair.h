// Loops that scatter or gather one value at a time are bound by their loads and stores, so they
// fetch their indices two at a time.
#ifndef CORE_ENGINE_KERNELS_INDEX_PAIR_H_
#define CORE_ENGINE_KERNELS_INDEX_PAIR_H_

#include <bit>
#include <cstdint>
#include <cstring>
#include <utility>

namespace motes {

// Requires that neither index is negative.
inline std::pair<uint64_t, uint64_t> LoadIndexPair(const int32_t* indices) {
  static_assert(std::endian::native == std::endian::little);
  uint64_t both = 0;
  std::memcpy(&both, indices, sizeof both);
  return {both & UINT32_MAX, both >> 32};
}

}  // namespace motes

#endif  // CORE_ENGINE_KERNELS_INDEX_PAIR_H_
