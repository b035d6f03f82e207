#include "core/engine/columns.h"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace motes {

namespace {

constexpr size_t kLine = 64, kHugePage = size_t{2} << 20;

size_t AlignmentOf(size_t bytes) { return bytes < kHugePage ? kLine : kHugePage; }

}  // namespace

void FreeColumns::operator()(void* values) const {
  ::operator delete(values, std::align_val_t{AlignmentOf(bytes)});
}

void* AllocateColumns(size_t bytes) {
  const size_t alignment = AlignmentOf(bytes);
  void* memory =
      ::operator new(CeilDivide(bytes, alignment) * alignment, std::align_val_t{alignment});
#ifdef MADV_HUGEPAGE
  // With small pages, a large filter spends much of its time on finding them.
  if (alignment == kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return std::memset(memory, 0, bytes);
}

}  // namespace motes
