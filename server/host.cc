#include "server/host.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <thread>
#include <vector>

namespace motes::server {
namespace {

namespace fs = std::filesystem;

// The directories of the process's control group (version 2) and of those above it.
std::vector<fs::path> ControlGroups() {
  std::vector<fs::path> groups = {"/sys/fs/cgroup"};
  std::ifstream listing("/proc/self/cgroup");
  for (std::string line; std::getline(listing, line);) {
    if (!line.starts_with("0::/")) continue;
    for (const fs::path& part : fs::path(line.substr(4))) groups.push_back(groups.back() / part);
  }
  return groups;
}

sigset_t Signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  return signals;
}

}  // namespace

int UsableCores() {
  cpu_set_t allowed;
  double cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : std::thread::hardware_concurrency();
  for (const fs::path& group : ControlGroups()) {
    double quota = 0;
    double period = 0;
    if (std::ifstream(group / "cpu.max") >> quota >> period) {
      cores = std::min(cores, std::ceil(quota / period));
    }
  }
  return std::max(1, static_cast<int>(cores));
}

int64_t UsableMemoryBytes() {
  uint64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  for (const auto kind : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(kind, &limit) == 0)
      bytes = std::min<uint64_t>(bytes, limit.rlim_cur);
  }
  std::vector<fs::path> files = {"/sys/fs/cgroup/memory/memory.limit_in_bytes"};  // version 1
  for (const fs::path& group : ControlGroups()) files.push_back(group / "memory.max");
  for (const fs::path& file : files) {
    if (uint64_t limit = 0; std::ifstream(file) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

void AllowManyFiles() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

std::string DefaultStorePath() {
  const char* state = std::getenv("XDG_STATE_HOME");
  if (state != nullptr && *state != '\0') return fs::path(state) / "motes/motes.db";
  const char* home = std::getenv("HOME");
  if (home != nullptr && *home != '\0') return fs::path(home) / ".local/state/motes/motes.db";
  return "motes.db";
}

StopSignals::StopSignals() : parent_(getppid()) {
  const sigset_t signals = Signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A closed log, or a file at its size limit, is an error to report and not a reason to die.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void StopSignals::Wait(const std::function<bool()>& done) const {
  const sigset_t signals = Signals();
  constexpr timespec kPause = {.tv_nsec = 200'000'000};
  while (!done() && sigtimedwait(&signals, nullptr, &kPause) < 0) {
  }
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
}

}  // namespace motes::server
