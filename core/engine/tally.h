// Counts the work of a thread, for whoever owns the thread to report.

#ifndef CORE_ENGINE_TALLY_H_
#define CORE_ENGINE_TALLY_H_

#include <atomic>
#include <cstdint>

namespace motes {

class alignas(64) Tally {
 public:
  // From now on, the calling thread's work counts here. The tally must outlive the thread.
  void Attach() { current_ = this; }

  static void AddParticleRows(int64_t count) {
    if (current_ != nullptr) current_->particle_rows_.fetch_add(count, std::memory_order_relaxed);
  }

  int64_t particle_rows() const { return particle_rows_; }

 private:
  static inline thread_local Tally* current_ = nullptr;
  std::atomic<int64_t> particle_rows_ = 0;
};

}  // namespace motes

#endif  // CORE_ENGINE_TALLY_H_
