// A real database of either kind, which any number of stores can open as if each were a process.
#ifndef TESTS_SERVER_PARTS_SITE_H_
#define TESTS_SERVER_PARTS_SITE_H_

#include <sys/types.h>

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/time/clock.h"
#include "server/store/store.h"

namespace motes::server {

class Site {
 public:
  // `kind` is "sqlite" or "postgres".
  explicit Site(const std::string& kind, const std::string& parent_directory = "/tmp");
  Site(const Site&) = delete;
  ~Site();

  // With SQLite, they share one connection, as the threads of a server do.
  std::unique_ptr<Database> Connect(absl::Duration patience = absl::Seconds(60));

  // Of PostgreSQL.
  std::string url() const { return "postgres:///postgres?user=motes&host=" + directory_; }
  void Crash();
  void Start();

 private:
  class Shared;

  std::string directory_;
  pid_t server_ = 0;
  std::unique_ptr<Database> sqlite_;
  std::mutex mutex_;
  std::vector<const Database::Listener*> listeners_;
};

// A job for CreateJob.
v1::Job JobOf(const std::string& id, const std::string& owner = "ann");

// Waits until it holds.
void Await(const std::function<bool()>& condition);

}  // namespace motes::server

#endif  // TESTS_SERVER_PARTS_SITE_H_
