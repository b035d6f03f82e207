#include "client/cli/command/interruption.h"

#include <pthread.h>

#include <utility>

namespace motes::cli {
namespace {

// Tells the listener to end. Nothing else uses it, and by default it is ignored.
constexpr int kWakeUp = SIGURG;

void DieOf(int signal) {
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  std::signal(signal, SIG_DFL);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  std::raise(signal);
}

}  // namespace

Interruption::Interruption() {
  sigemptyset(&signals_);
  for (const int signal : {SIGINT, SIGTERM, kWakeUp}) sigaddset(&signals_, signal);
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
}

Interruption::~Interruption() {
  Stop();
  if (caught_ != 0) DieOf(caught_);
}

void Interruption::Listen(std::function<void()> react) {
  listener_ = std::thread([this, react = std::move(react)] {
    for (int signal = 0; sigwait(&signals_, &signal) == 0 && signal != kWakeUp;) {
      if (caught_.exchange(signal) != 0) DieOf(signal);
      react();
    }
  });
}

void Interruption::Stop() {
  if (!listener_.joinable()) return;
  pthread_kill(listener_.native_handle(), kWakeUp);
  listener_.join();
}

}  // namespace motes::cli
