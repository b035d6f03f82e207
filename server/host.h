// What the machine offers the server, and how it tells the server to stop.
#ifndef SERVER_HOST_H_
#define SERVER_HOST_H_

#include <cstdint>
#include <string>

namespace motes::server {

// Both allow for the limits of the process and of its container.
int UsableCores();
int64_t UsableMemoryBytes();

// motes/motes.db under $XDG_STATE_HOME or ~/.local/state; with neither, in the working directory.
std::string DefaultStorePath();

// Catches SIGINT and SIGTERM. Make it before any thread, so that all of them block the signals.
class StopSignals {
 public:
  StopSignals();

  // Returns on a signal or, if `with_parent`, once the parent process has gone. From then on, a
  // second signal kills the process.
  void Wait(bool with_parent) const;

 private:
  int parent_;
};

}  // namespace motes::server

#endif  // SERVER_HOST_H_
