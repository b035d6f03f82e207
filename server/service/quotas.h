// What each owner is using of this process. Thread-safe.
#ifndef SERVER_SERVICE_QUOTAS_H_
#define SERVER_SERVICE_QUOTAS_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "server/service/limits.h"

namespace motes::server {

class Quotas {
  struct Use {
    double requests = 0;  // the level of a leaky bucket
    std::chrono::steady_clock::time_point last_request;
    int64_t streams = 0;
    int64_t bytes = 0;
  };

 public:
  // A watch or an upload, which counts for as long as this lives. It must not outlive the quotas.
  class Stream {
   public:
    Stream(Quotas& quotas, Use& use) : quotas_(quotas), use_(use) {}
    Stream(const Stream&) = delete;
    ~Stream();

    // Counts more bytes of an upload.
    absl::Status Grow(int64_t bytes);

   private:
    Quotas& quotas_;
    Use& use_;
    int64_t bytes_ = 0;
  };

  explicit Quotas(const Limits& limits) : limits_(limits) {}

  // A second's worth of requests may come at once.
  absl::Status CountRequest(const std::string& owner);
  absl::StatusOr<std::unique_ptr<Stream>> OpenStream(const std::string& owner);

 private:
  const Limits limits_;
  std::mutex mutex_;
  std::map<std::string, Use> uses_;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_QUOTAS_H_
