// Threads on which calls may block, so that gRPC's own never do. Thread-safe.
#ifndef SERVER_RPC_CALL_QUEUE_H_
#define SERVER_RPC_CALL_QUEUE_H_

#include <algorithm>
#include <climits>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace motes::server {

class CallQueue {
 public:
  // One owner's calls take at most `threads_each` of the threads, which leaves the rest to others.
  explicit CallQueue(int threads, int threads_each = INT_MAX) : threads_each_(threads_each) {
    for (int i = 0; i < threads; ++i)
      threads_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }

  // An owner's calls start in the order posted. They must not throw.
  void Post(std::function<void()> call, const std::string& owner = "") {
    const std::lock_guard lock(mutex_);
    calls_.push_back({std::move(call), owner});
    posted_.notify_one();
  }

 private:
  struct Call {
    std::function<void()> run;
    std::string owner;
  };

  void Work(const std::stop_token& stop) {
    const auto may_start = [this](const Call& call) {
      return running_.count(call.owner) < threads_each_;
    };
    std::unique_lock lock(mutex_);
    while (posted_.wait(lock, stop, [&] { return std::ranges::any_of(calls_, may_start); })) {
      const auto next = std::ranges::find_if(calls_, may_start);
      std::function<void()> run = std::move(next->run);
      const auto entry = running_.insert(std::move(next->owner));
      calls_.erase(next);
      lock.unlock();
      std::exchange(run, nullptr)();
      lock.lock();
      running_.erase(entry);
      if (!calls_.empty()) posted_.notify_one();
    }
  }

  const size_t threads_each_;
  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<Call> calls_;
  std::multiset<std::string> running_;  // the owner of each call under way
  std::vector<std::jthread> threads_;   // last, since they run what is queued before they stop
};

}  // namespace motes::server

#endif  // SERVER_RPC_CALL_QUEUE_H_
