// Follows a job's log. A watch holds a position and no events, so however slowly it is read, it
// costs the workers nothing and memory does not grow.
#ifndef SERVER_SERVICE_WATCH_H_
#define SERVER_SERVICE_WATCH_H_

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "motes/v1/service.pb.h"
#include "server/service/quotas.h"
#include "server/store/store.h"

namespace motes::server {

// Tells watches of changes to their jobs. Thread-safe.
class Watchers {
 public:
  void Notice(const Change& change);

 private:
  friend class Watch;
  using Callbacks = std::multimap<std::string, std::function<void()>>;

  std::mutex mutex_;
  Callbacks callbacks_;
};

class Watch {
 public:
  // Until the watch is destroyed, `changed` is called whenever Next may have more to give. It runs
  // on the thread that changed the job, so it must only take note. `authorized` says whether the
  // watcher's token is still valid.
  Watch(std::string owner, const v1::WatchJobRequest& request, std::function<void()> changed,
        std::function<bool()> authorized, Store& store, Watchers& watchers,
        std::unique_ptr<Quotas::Stream> quota);
  Watch(const Watch&) = delete;
  ~Watch();

  // The next response, or nothing if there is none for now. One call at a time.
  absl::StatusOr<std::optional<v1::WatchJobResponse>> Next();

  // Whether the job has ended and Next has given all its events.
  bool done() const { return done_; }

 private:
  const std::string owner_;
  const std::function<bool()> authorized_;
  const std::unique_ptr<Quotas::Stream> quota_;
  const std::string job_id_;
  Store& store_;
  Watchers& watchers_;
  Watchers::Callbacks::iterator callback_;
  EventQuery query_;
  bool answered_ = false;
  std::string position_;  // the last that was sent
  bool done_ = false;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_WATCH_H_
