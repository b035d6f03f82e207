// What a long computation needs from whoever runs it: a way to be stopped, and spare threads.
#ifndef CORE_ENGINE_EXECUTOR_H_
#define CORE_ENGINE_EXECUTOR_H_

#include "absl/functional/function_ref.h"

namespace motes {

// As it stands, runs everything on the calling thread and never cancels.
class Executor {
 public:
  virtual ~Executor() = default;

  // Polled every millisecond or so of work, from any thread inside ParallelFor too.
  virtual bool Cancelled() const { return false; }

  // One more than the largest `thread` that ParallelFor passes. Constant.
  virtual int threads() const { return 1; }

  // Calls body(piece, thread) for each piece from 0 to `pieces` - 1 and returns when all are done.
  // Calls that overlap in time have different values of `thread`.
  virtual void ParallelFor(int pieces, absl::FunctionRef<void(int piece, int thread)> body) {
    for (int piece = 0; piece < pieces; ++piece) body(piece, 0);
  }
};

}  // namespace motes

#endif  // CORE_ENGINE_EXECUTOR_H_
