#include "server/jobs/allocation.h"

#include <malloc.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace {

using motes::MemoryAccount;

// Protobuf does not survive the failure to allocate a message, or the table of a map. Messages are
// small, and those tables are powers of two. Work that allocates nothing else stops when it next
// asks whether it is cancelled.
bool Refusable(size_t size, std::align_val_t alignment) {
  constexpr size_t kLargestMessage = 1024, kLargestTable = size_t{16} << 20;
  if (alignment != std::align_val_t{}) return true;
  return size > kLargestTable || (size > kLargestMessage && !std::has_single_bit(size));
}

bool Count(void* block, int64_t sign, bool refusable) {
  return MemoryAccount::Current() == nullptr ||
         MemoryAccount::Count(sign * static_cast<int64_t>(malloc_usable_size(block)), refusable);
}

// The pages of a large block are not touched before it has been counted.
void* Allocate(size_t size, std::align_val_t alignment = {}) noexcept {
  void* block = nullptr;
  if (static_cast<size_t>(alignment) <= alignof(std::max_align_t)) {
    block = std::malloc(std::max<size_t>(size, 1));
  } else if (posix_memalign(&block, static_cast<size_t>(alignment), size) != 0) {
    return nullptr;
  }
  if (block == nullptr || Count(block, 1, Refusable(size, alignment))) return block;
  std::free(block);
  return nullptr;
}

void* OrThrow(void* block) { return block != nullptr ? block : throw std::bad_alloc(); }

void Release(void* block) noexcept {
  if (block != nullptr) Count(block, -1, false);
  std::free(block);
}

}  // namespace

void motes::server::ReleaseFreedMemory(const MemoryAccount& account, const MemoryBudget& budget) {
  if (account.peak() > budget.limit / 8) malloc_trim(0);
}

// The standard library derives most forms from two. A sanitizer does not, so all are given.
#define MOTES_ALLOCATION(operator_new, operator_delete)                                        \
  void* operator_new(size_t size) { return OrThrow(Allocate(size)); }                          \
  void* operator_new(size_t size, std::align_val_t to) { return OrThrow(Allocate(size, to)); } \
  void* operator_new(size_t size, const std::nothrow_t&) noexcept { return Allocate(size); }   \
  void* operator_new(size_t size, std::align_val_t to, const std::nothrow_t&) noexcept {       \
    return Allocate(size, to);                                                                 \
  }                                                                                            \
  void operator_delete(void* block) noexcept { Release(block); }                               \
  void operator_delete(void* block, size_t) noexcept { Release(block); }                       \
  void operator_delete(void* block, std::align_val_t) noexcept { Release(block); }             \
  void operator_delete(void* block, size_t, std::align_val_t) noexcept { Release(block); }

MOTES_ALLOCATION(operator new, operator delete)
MOTES_ALLOCATION(operator new[], operator delete[])
