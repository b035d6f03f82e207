// The turns that this process is running, each on a thread of its own, and which of them may
// compute.
//
// There is a seat for each worker. A turn with no seat is paused: its thread waits inside the next
// call of Executor::Cancelled, with its state still in memory. A task therefore need not be able to
// save its state in order to make way. Thread-safe.
#ifndef SERVER_JOBS_RUNNING_TURNS_H_
#define SERVER_JOBS_RUNNING_TURNS_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/store/queue.h"

namespace motes::server {

// How long a turn keeps its seat while others wait. An ordinary task ends sooner.
inline constexpr std::chrono::milliseconds kTimeSlice(200);

class RunningTurns {
 public:
  using Clock = std::chrono::steady_clock;

  class Entry {
   public:
    explicit Entry(Turn turn) : turn(std::move(turn)) {}

    const Turn turn;
    const Clock::time_point start = Clock::now();
    // What the turn last told Supervisor::AtRow.
    mutable std::atomic<int64_t> row = 0, rows = 0;

   private:
    friend class RunningTurns;

    std::atomic<bool> cancelled_ = false;
    std::atomic<bool> paused_ = false;
    Clock::time_point since_ = Clock::now();  // it was last seated or paused
  };

  // What all the turns take together.
  struct Usage {
    std::vector<TurnKey> turns;
    int seated = 0;
    int64_t bytes = 0;  // each counted up to the `most` of Measure
  };

  explicit RunningTurns(int seats) : seats_(seats) {}

  // A turn that is added paused is the first in line for a seat.
  Entry& Add(Turn turn, bool paused);
  // Returns whether the turn had a seat, which is then its thread's to use or to give.
  bool Remove(const Entry& entry);
  Usage Measure(int64_t most);
  // `visit` must be quick, and must not call this object.
  void ForEach(absl::FunctionRef<void(const Entry&)> visit);

  // A cancelled turn wakes, with no seat, so that it can end.
  void Cancel(absl::FunctionRef<bool(const Turn&)> which);
  // Cancels every turn, and any that are added later.
  void Stop();
  static bool Cancelled(const Entry& entry) { return entry.cancelled_; }

  static bool Paused(const Entry& entry) { return entry.paused_; }
  // Waits while the turn is paused, and returns how long that took.
  Clock::duration AwaitSeat(const Entry& entry);

  // Whether every seat is taken, and one has been for more than a time slice.
  bool Overdue();
  // If so, that seat goes to the turn that has been paused for longest, if there is one.
  void Rotate();
  // Gives the caller's seat to that turn. False if there is none.
  bool GiveSeat();

 private:
  // These require the mutex.
  Entry* Longest(bool paused);
  Entry* LongestOverdue();
  void Set(Entry& entry, bool paused);

  const int seats_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<Entry> entries_;
  bool stopped_ = false;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_RUNNING_TURNS_H_
