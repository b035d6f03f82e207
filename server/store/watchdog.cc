#include "server/store/watchdog.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>

namespace motes::server {
namespace {

constexpr std::chrono::milliseconds kPatrolInterval(250);

// Infinite for a Unix socket, which keeps no such record and is never slow.
absl::Duration TimeSinceDataMoved(int socket) {
  tcp_info info{};
  socklen_t size = sizeof(info);
  if (getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return absl::InfiniteDuration();
  return absl::Milliseconds(std::min(info.tcpi_last_data_sent, info.tcpi_last_data_recv));
}

}  // namespace

Watchdog::Watchdog() : thread_([this](const std::stop_token& stop) { Patrol(stop); }) {}

bool Watchdog::Guard(int socket, absl::Duration patience, absl::FunctionRef<void()> call) {
  std::unique_lock lock(mutex_);
  const auto wait = waits_.insert(waits_.end(), Wait{socket, patience});
  lock.unlock();
  call();
  lock.lock();
  const bool ended = wait->ended;
  waits_.erase(wait);
  return !ended;
}

void Watchdog::Hasten(absl::Duration patience) {
  const std::lock_guard lock(mutex_);
  for (Wait& wait : waits_) wait.patience = std::min(wait.patience, patience);
}

void Watchdog::Patrol(const std::stop_token& stop) {
  std::condition_variable_any sleeper;
  std::unique_lock lock(mutex_);
  while (!sleeper.wait_for(lock, stop, kPatrolInterval, [&] { return stop.stop_requested(); })) {
    for (Wait& wait : waits_) {
      const absl::Duration waited = absl::FromChrono(std::chrono::steady_clock::now() - wait.start);
      if (waited < wait.patience || TimeSinceDataMoved(wait.socket) < wait.patience) continue;
      wait.ended = true;
      shutdown(wait.socket, SHUT_RDWR);
    }
  }
}

}  // namespace motes::server
