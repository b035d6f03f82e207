// Threads on which calls may block, so that gRPC's own never do. Thread-safe.
#ifndef SERVER_RPC_CALL_QUEUE_H_
#define SERVER_RPC_CALL_QUEUE_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace motes::server {

class CallQueue {
 public:
  explicit CallQueue(int threads);
  // Runs what is queued first.
  ~CallQueue();

  // Calls start in the order posted. They must not throw.
  void Post(std::function<void()> call);

 private:
  void Work();

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> calls_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace motes::server

#endif  // SERVER_RPC_CALL_QUEUE_H_
