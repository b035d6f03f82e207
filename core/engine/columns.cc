#include "core/engine/columns.h"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace motes {

void* AllocateColumns(size_t bytes) {
  constexpr size_t kLine = 64, kHugePage = size_t{2} << 20;
  const size_t alignment = bytes < kHugePage ? kLine : kHugePage;
  void* memory = std::aligned_alloc(alignment, CeilDivide(bytes, alignment) * alignment);
  if (memory == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  // With small pages, a large filter spends much of its time on finding them.
  if (alignment == kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return std::memset(memory, 0, bytes);
}

}  // namespace motes
