// The link from deep inside a long computation, such as the compiler or a matrix factorisation, to
// the program that runs it. Code that has an Executor asks that whether to stop.

#ifndef CORE_SUPERVISOR_H_
#define CORE_SUPERVISOR_H_

#include <cstdint>
#include <exception>
#include <utility>

namespace motes {

// Thrown by Supervisor::Poll.
struct Abandoned : std::exception {
  const char* what() const noexcept override { return "the work was abandoned"; }
};

// Supervises the thread that made it, for as long as it lives.
class Supervisor {
 public:
  Supervisor() : outer_(std::exchange(current_, this)) {}
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  virtual ~Supervisor() { current_ = outer_; }

  // Throws Abandoned if nobody waits for the thread's work any more. It may also pause the thread.
  static void Poll() {
    if (current_ != nullptr && current_->IsAbandoned()) throw Abandoned();
  }
  // Says that a pass through `rows` rows, in either direction, is at `row`, counted from 0.
  static void AtRow(int64_t row, int64_t rows) {
    if (current_ != nullptr) current_->NoteRow(row, rows);
  }

 private:
  virtual bool IsAbandoned() = 0;
  virtual void NoteRow(int64_t /*row*/, int64_t /*rows*/) {}

  static inline constinit thread_local Supervisor* current_ = nullptr;
  Supervisor* outer_;
};

}  // namespace motes

#endif  // CORE_SUPERVISOR_H_
