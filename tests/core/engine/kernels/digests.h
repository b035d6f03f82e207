// Hashes of the bits of many numbers, by which runs on different vector targets are compared.
#ifndef TESTS_CORE_ENGINE_KERNELS_DIGESTS_H_
#define TESTS_CORE_ENGINE_KERNELS_DIGESTS_H_

#include <bit>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <string>

namespace motes {

class Digest {
 public:
  // All NaNs count as the same, but 0 and -0 do not.
  void Add(double x) { Add(std::isnan(x) ? UINT64_MAX : std::bit_cast<uint64_t>(x)); }
  void Add(int32_t x) { Add(static_cast<uint64_t>(x)); }
  void Add(uint64_t x) { value_ = std::rotl((value_ ^ x) * 0x9e3779b97f4a7c15, 29) + 1; }

  void Add(std::initializer_list<double> values) { Add(values.begin(), values.size()); }

  template <typename T>
  void Add(const T* values, size_t count) {
    for (size_t i = 0; i < count; ++i) Add(values[i]);
  }

  uint64_t value() const { return value_; }

 private:
  uint64_t value_ = 0;
};

// By the name of what was computed.
using Digests = std::map<std::string, Digest>;

}  // namespace motes

#endif  // TESTS_CORE_ENGINE_KERNELS_DIGESTS_H_
