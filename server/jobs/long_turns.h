// What the store is told of the turns that outlast a time slice: where they stand, and whether the
// death of the process would be their fault.
//
// A process that is killed leaves no word of why. If a turn dies twice soon after its start, it is
// the likely cause. A long turn is merely likely to be there when someone else kills the process,
// so its later deaths count for less, unless the process crashed.

#ifndef SERVER_JOBS_LONG_TURNS_H_
#define SERVER_JOBS_LONG_TURNS_H_

#include <atomic>
#include <chrono>
#include <mutex>
#include <vector>

#include "server/jobs/running_turns.h"
#include "server/store/store.h"

namespace motes::server {

// Thread-safe.
class LongTurns {
 public:
  LongTurns(RunningTurns& running, Store& store, int64_t holder)
      : running_(running), store_(store), holder_(holder) {}

  // Call several times a second.
  void Report();
  // Makes the coming death of the process count in full against each of its turns.
  void Blame();

 private:
  void Excuse();
  void ShowPositions();

  RunningTurns& running_;
  Store& store_;
  const int64_t holder_;
  std::mutex mutex_;
  bool crashed_ = false;
  std::vector<TurnKey> excused_;
  RunningTurns::Clock::time_point last_shown_;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_LONG_TURNS_H_
