// What the server tells Prometheus. Thread-safe.

#ifndef SERVER_SERVICE_METRICS_H_
#define SERVER_SERVICE_METRICS_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"
#include "server/store/store.h"

namespace motes::server {

class Metrics {
 public:
  // `request_type` is as in "GetJobRequest", and `transport` is "grpc" or "http".
  void NoteCall(const std::string& request_type, const char* transport, absl::StatusCode code,
                std::chrono::steady_clock::time_point start);

  // In Prometheus's text format. Of single jobs it tells only their owner, and one named "metrics".
  absl::StatusOr<std::string> Report(const std::string& owner, Store& store);

 private:
  // How far a running fit's log has been read, and the latest diagnostics there.
  struct Followed {
    int64_t through = 0;
    v1::Convergence convergence;
  };

  static absl::Status Follow(const v1::Job& job, Store& store, Followed& followed);
  absl::Status ReportRunningJobs(const std::string& owner, Store& store,
                                 prometheus::Registry& registry);

  prometheus::Registry calls_;
  prometheus::Family<prometheus::Histogram>& call_seconds_ =
      prometheus::BuildHistogram()
          .Name("motes_rpc_duration_seconds")
          .Help("The time to answer a call that is not a stream.")
          .Register(calls_);
  std::mutex mutex_;
  std::map<std::string, Followed> fits_;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_METRICS_H_
