// Turns Ctrl-C into an orderly end.
#ifndef CLIENT_CLI_COMMAND_INTERRUPTION_H_
#define CLIENT_CLI_COMMAND_INTERRUPTION_H_

#include <atomic>
#include <csignal>
#include <functional>
#include <thread>

namespace motes::cli {

// Holds back SIGINT and SIGTERM from the calling thread and those it starts later, so make it
// before any other thread. On destruction, the process dies of the signal that was caught, if any,
// which tells a calling script to stop too.
class Interruption {
 public:
  Interruption();
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  // Until Stop, the first signal calls `react` on another thread. A second ends the process.
  void Listen(std::function<void()> react);
  void Stop();

 private:
  sigset_t signals_;
  std::atomic<int> caught_ = 0;
  std::thread listener_;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_INTERRUPTION_H_
