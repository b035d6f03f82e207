// Where workers wait when they have no task, and are lent to the tasks of others meanwhile.
//
// A borrower never waits for help: it works through its own pieces from the front, and whoever
// joins takes them from the back. With one helper, each thread thus meets much the same pieces at
// every call, in its own cache. Thread-safe.
#ifndef SERVER_JOBS_IDLE_WORKERS_H_
#define SERVER_JOBS_IDLE_WORKERS_H_

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <vector>

#include "absl/functional/function_ref.h"

namespace motes::server {

class IdleWorkers {
 public:
  explicit IdleWorkers(int workers) : workers_(workers) {}

  int workers() const { return workers_; }

  // Executor::ParallelFor. If a piece throws, the rest are skipped and this throws the same.
  void ParallelFor(int pieces, absl::FunctionRef<void(int piece, int thread)> body);

  // A worker takes a ticket, looks for a task, and if there is none calls HelpUntilWoken, which
  // returns once Wake has been called since the ticket was taken.
  uint64_t Ticket() const { return wakes_; }
  void HelpUntilWoken(uint64_t ticket);
  void Wake();

 private:
  class Loan;

  // Returns false if no loan has pieces left.
  bool Help(uint64_t ticket);
  void Await(std::condition_variable& signal, absl::FunctionRef<bool()> condition, bool spin);

  const int workers_;
  std::mutex mutex_;
  std::vector<Loan*> loans_;
  // Changed under the mutex, and read without it.
  std::atomic<uint64_t> wakes_ = 0;
  std::atomic<uint64_t> loans_opened_ = 0;
  std::condition_variable called_;  // either of the above has changed
  std::condition_variable helper_left_;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_IDLE_WORKERS_H_
