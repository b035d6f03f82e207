// Threads on which calls may block, so that gRPC's own never do. Thread-safe.
#ifndef SERVER_RPC_CALL_QUEUE_H_
#define SERVER_RPC_CALL_QUEUE_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace motes::server {

class CallQueue {
 public:
  explicit CallQueue(int threads) {
    for (int i = 0; i < threads; ++i)
      threads_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }

  // Calls start in the order posted. They must not throw.
  void Post(std::function<void()> call) {
    const std::lock_guard lock(mutex_);
    calls_.push_back(std::move(call));
    posted_.notify_one();
  }

 private:
  void Work(const std::stop_token& stop) {
    while (true) {
      std::unique_lock lock(mutex_);
      if (!posted_.wait(lock, stop, [this] { return !calls_.empty(); })) return;
      const std::function<void()> call = std::move(calls_.front());
      calls_.pop_front();
      lock.unlock();
      call();
    }
  }

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<std::function<void()>> calls_;
  std::vector<std::jthread> threads_;  // last, since they run what is queued before they stop
};

}  // namespace motes::server

#endif  // SERVER_RPC_CALL_QUEUE_H_
