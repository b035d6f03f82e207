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

// `tick` returns how long to wait before the next. It must not throw. Destroying the thread, or
// assigning to it, cuts the wait short and joins it.
inline std::jthread StartTicker(std::function<absl::Duration()> tick) {
  return std::jthread([tick = std::move(tick)](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any sleeper;
    const auto stopped = [&] { return stop.stop_requested(); };
    while (!sleeper.wait_for(lock, stop, absl::ToChronoMicroseconds(tick()), stopped)) {
    }
  });
}

}  // namespace motes::server

#endif  // SERVER_JOBS_TICKER_H_
