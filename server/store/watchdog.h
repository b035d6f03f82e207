// Ends waits on sockets whose peer has gone silent, by shutting the socket down. Thread-safe.
//
// libpq's blocking calls have no timeout, and TCP's own do not fire while the peer's kernel or a
// proxy still acknowledges. Its non-blocking mode is no substitute: that moves all of the unsent
// data after each partial write, which for a large state takes quadratic time.
#ifndef SERVER_STORE_WATCHDOG_H_
#define SERVER_STORE_WATCHDOG_H_

#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"

namespace motes::server {

class Watchdog {
 public:
  Watchdog();

  // Makes a call that blocks on `socket`. Returns false if the socket was shut down meanwhile,
  // because no data had moved on it for `patience`.
  bool Guard(int socket, absl::Duration patience, absl::FunctionRef<void()> call);

  // Lowers the patience of the calls that are under way.
  void Hasten(absl::Duration patience);

 private:
  struct Wait {
    int socket = -1;
    absl::Duration patience;
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
    bool ended = false;
  };

  void Patrol(const std::stop_token& stop);

  std::mutex mutex_;
  std::list<Wait> waits_;
  std::jthread thread_;  // last, since it uses the others
};

}  // namespace motes::server

#endif  // SERVER_STORE_WATCHDOG_H_
