// What the machine offers the server, and how it tells the server to stop.
#ifndef SERVER_HOST_H_
#define SERVER_HOST_H_

#include <cstdint>
#include <functional>
#include <string>

namespace motes::server {

// Both allow for the limits of the process and of its control groups, as in a container or a Slurm
// job.
int UsableCores();
int64_t UsableMemoryBytes();

// Raises the limit on open files as far as it goes, since each stream holds one.
void AllowManyFiles();

// motes/motes.db under $XDG_STATE_HOME or ~/.local/state; with neither, in the working directory.
std::string DefaultStorePath();

// Catches SIGINT and SIGTERM. Make it before any thread, so that all of them block the signals.
class StopSignals {
 public:
  StopSignals();

  // The process that started this one.
  int parent() const { return parent_; }

  // Waits a fraction of a second for a signal, and returns whether one came.
  bool Poll() const;

  // Returns on a signal, or once `done`, which it asks a few times a second. From then on, a second
  // signal kills the process.
  void Wait(const std::function<bool()>& done) const;

 private:
  int parent_;
};

}  // namespace motes::server

#endif  // SERVER_HOST_H_
