#include "server/crash_notice.h"

#include <poll.h>
#include <semaphore.h>

#include <array>
#include <atomic>
#include <csignal>
#include <utility>

namespace motes::server {
namespace {

constexpr std::array kFatalSignals = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
constexpr int kWaitMilliseconds = 2000;

sem_t wakening;
std::atomic<bool> crashed, notified;
std::array<struct sigaction, kFatalSignals.size()> earlier_actions;

void RestoreActions() {
  for (size_t i = 0; i < kFatalSignals.size(); ++i)
    sigaction(kFatalSignals[i], &earlier_actions[i], nullptr);
}

// Calls only what is safe in a signal's handler.
void OnFatalSignal(int signal) {
  crashed = true;
  sem_post(&wakening);
  for (int waited = 0; waited < kWaitMilliseconds && !notified; ++waited) poll(nullptr, 0, 1);
  RestoreActions();
  raise(signal);
}

}  // namespace

CrashNotice::CrashNotice(std::function<void()> notify) {
  sem_init(&wakening, 0, 0);
  thread_ = std::thread([notify = std::move(notify)] {
    while (sem_wait(&wakening) != 0) {
    }
    if (crashed) notify();
    notified = crashed.load();
  });
  struct sigaction action = {};
  action.sa_handler = OnFatalSignal;
  for (size_t i = 0; i < kFatalSignals.size(); ++i)
    sigaction(kFatalSignals[i], &action, &earlier_actions[i]);
}

CrashNotice::~CrashNotice() {
  RestoreActions();
  sem_post(&wakening);
  thread_.join();
}

}  // namespace motes::server
