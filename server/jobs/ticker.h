// A thread that does one thing at intervals, the first time at once.
#ifndef SERVER_JOBS_TICKER_H_
#define SERVER_JOBS_TICKER_H_

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/time/time.h"

namespace motes::server {

class Ticker {
 public:
  // `tick` returns how long to wait before the next. It must not throw.
  explicit Ticker(std::function<absl::Duration()> tick)
      : thread_([this, tick = std::move(tick)] {
          while (Wait(tick())) {
          }
        }) {}

  ~Ticker() {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    stop_.notify_one();
    thread_.join();
  }

 private:
  bool Wait(absl::Duration pause) {
    std::unique_lock lock(mutex_);
    return !stop_.wait_for(lock, absl::ToChronoMicroseconds(pause), [this] { return stopping_; });
  }

  std::mutex mutex_;
  std::condition_variable stop_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace motes::server

#endif  // SERVER_JOBS_TICKER_H_
