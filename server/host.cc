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
#include <optional>
#include <thread>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"

namespace motes::server {
namespace {

namespace fs = std::filesystem;

bool Lists(const std::string& commas, const std::string& name) {
  return absl::StrContains("," + commas + ",", "," + name + ",");
}

// The process's group in the cgroup v1 hierarchy that has `controller`; or, if that is empty, in
// the one hierarchy of cgroup v2. The path is empty if there is no such hierarchy.
fs::path OwnGroup(const std::string& controller) {
  std::ifstream listing("/proc/self/cgroup");
  for (std::string line; std::getline(listing, line);) {
    // A line is ID:CONTROLLERS:PATH.
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() == 3 && Lists(fields[1], controller)) return fields[2];
  }
  return {};
}

// A field of /proc/self/mountinfo, which writes spaces and backslashes in octal.
fs::path MountPath(const std::string& field) {
  std::string path;
  return absl::CUnescape(field, &path) ? path : field;
}

// The directories of every control group that can limit the process through `controller`: its own
// group and the visible ones above it, under either version of cgroups.
std::vector<fs::path> ControlGroups(const std::string& controller) {
  std::vector<fs::path> groups;
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    // A line is ID PARENT DEVICE ROOT MOUNT_POINT ... TYPE SOURCE OPTIONS; see proc(5).
    const std::vector<std::string> fields = absl::StrSplit(line, ' ');
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    const bool version_1 = type == "cgroup" && Lists(fields.back(), controller);
    if (!version_1 && type != "cgroup2") continue;
    // A container may mount only the part of the hierarchy that is below ROOT.
    const fs::path below =
        OwnGroup(version_1 ? controller : "").lexically_relative(MountPath(fields[3]));
    if (below.empty() || *below.begin() == "..") continue;
    groups.push_back(MountPath(fields[4]));
    for (const fs::path& part : below) groups.push_back(groups.back() / part);
  }
  return groups;
}

// The cores' worth of time that a group may use, if it has a quota.
std::optional<double> CpuQuota(const fs::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  // For no quota, version 2 writes "max" and version 1 writes -1.
  if (quota <= 0 || period <= 0) return std::nullopt;
  return quota / period;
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
  for (const fs::path& group : ControlGroups("cpu")) {
    if (const std::optional<double> quota = CpuQuota(group))
      cores = std::min(cores, std::ceil(*quota));
  }
  return std::max(1, static_cast<int>(cores));
}

int64_t UsableMemoryBytes() {
  uint64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  for (const auto kind : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(kind, &limit) == 0)
      bytes = std::min<uint64_t>(bytes, limit.rlim_cur);
  }
  for (const fs::path& group : ControlGroups("memory")) {
    for (const char* file : {"memory.max", "memory.limit_in_bytes"}) {
      if (uint64_t limit = 0; std::ifstream(group / file) >> limit) bytes = std::min(bytes, limit);
    }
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

bool StopSignals::Poll() const {
  const sigset_t signals = Signals();
  constexpr timespec kPause = {.tv_nsec = 200'000'000};
  return sigtimedwait(&signals, nullptr, &kPause) >= 0;
}

void StopSignals::Wait(const std::function<bool()>& done) const {
  while (!done() && !Poll()) {
  }
  const sigset_t signals = Signals();
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
}

}  // namespace motes::server
