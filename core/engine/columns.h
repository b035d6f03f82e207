// Storage that kernels can work on: columns of equal length, aligned, and at first all zero.
#ifndef CORE_ENGINE_COLUMNS_H_
#define CORE_ENGINE_COLUMNS_H_

#include <algorithm>
#include <cstdint>
#include <memory>

#include "core/engine/random.h"

namespace motes {

constexpr int64_t CeilDivide(int64_t a, int64_t b) { return (a + b - 1) / b; }

// The least whole number of vectors that holds `count` values.
constexpr int64_t Padded(int64_t count) { return CeilDivide(count, kMaxLanes) * kMaxLanes; }

// Aligned and zeroed memory. It comes from operator new, where a server counts it.
void* AllocateColumns(size_t bytes);

struct FreeColumns {
  void operator()(void* values) const;

  size_t bytes = 0;  // as they were asked for
};

template <typename T>
class ColumnsOf {
 public:
  // Kernels may read this many values past the end of a column.
  static constexpr int64_t kOverrun = 32;

  ColumnsOf() = default;
  ColumnsOf(int64_t count, int64_t length)
      : stride_(Stride(length)), values_(Allocate((count * stride_ + kOverrun) * sizeof(T))) {}

  T* operator[](int64_t column) { return values_.get() + column * stride_; }
  const T* operator[](int64_t column) const { return values_.get() + column * stride_; }

 private:
  static constexpr int64_t kPerLine = 64 / sizeof(T);

  using Values = std::unique_ptr<T[], FreeColumns>;

  static Values Allocate(size_t bytes) {
    return {static_cast<T*>(AllocateColumns(bytes)), {bytes}};
  }

  // An odd number of cache lines, so that columns fall in different sets of the cache.
  static int64_t Stride(int64_t length) { return (CeilDivide(length, kPerLine) | 1) * kPerLine; }

  int64_t stride_ = 0;
  Values values_;
};

using Columns = ColumnsOf<double>;

}  // namespace motes

#endif  // CORE_ENGINE_COLUMNS_H_
