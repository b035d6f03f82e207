// The C++ client of a Motes server: the calls of motes/v1/service.proto, with uploading, paging and
// reconnection taken care of.
//
//   motes::client::Client client("127.0.0.1:50051");
//   absl::StatusOr<motes::v1::Job> job = client.Submit(spec);
//   if (job.ok()) job = client.Wait(job->id());
//   if (job.ok()) result = client.GetResult(job->id());
#ifndef MOTES_CLIENT_H_
#define MOTES_CLIENT_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "motes/client_options.h"
#include "motes/v1/service.pb.h"

namespace motes::client {

class Connection;

// Whether the job has succeeded, failed or been cancelled.
bool HasEnded(const v1::Job& job);

// Errors carry the server's code and message. UNAVAILABLE means that no server answered, or that it
// stayed away for longer than the reconnect timeout. A call that is repeated after a lost
// connection takes effect once.
//
// Use a client from one thread at a time. Only Interrupt may be called from another.
class Client {
 public:
  // Takes each batch of events, and returns whether to go on watching.
  using Watcher = std::function<bool(const v1::WatchJobResponse&)>;

  // `address` is HOST:PORT. The first call connects.
  explicit Client(const std::string& address, Options options = {});
  ~Client();

  absl::StatusOr<v1::Dataset> Upload(absl::string_view content);
  absl::StatusOr<v1::Dataset> Upload(const v1::Table& table);

  // Both of these first upload data that is too large to go in the request. Submitting again with
  // the same `request_id` returns the same job; by default each call makes a new one.
  absl::StatusOr<v1::CheckModelResponse> Check(v1::CheckModelRequest request);
  absl::StatusOr<v1::Job> Submit(v1::JobSpec spec, const std::string& request_id = "");

  absl::StatusOr<v1::Job> GetJob(const std::string& job_id);

  // The newest `limit` jobs, newest first.
  absl::StatusOr<std::vector<v1::Job>> ListJobs(int limit = std::numeric_limits<int>::max());

  // Gives `watcher` each event once and in order, across lost connections and restarts of the
  // server. Returns the job once it has ended, in whatever state, or `watcher` has had enough.
  absl::StatusOr<v1::Job> Watch(v1::WatchJobRequest request, const Watcher& watcher);

  // Returns the job once it has ended, in whatever state.
  absl::StatusOr<v1::Job> Wait(const std::string& job_id);

  // The whole result of a job that has succeeded, with any appended rows among those of their
  // group.
  absl::StatusOr<v1::Result> GetResult(const std::string& job_id);

  absl::StatusOr<v1::Job> Cancel(const std::string& job_id);
  // Asks the job to end with the result of its work so far. It has that once Wait returns.
  absl::StatusOr<v1::Job> Finish(const std::string& job_id);
  absl::StatusOr<v1::Job> Extend(const std::string& job_id, const v1::Extension& extension,
                                 const std::string& request_id = "");
  // Adds rows to a filter, once it has ended. The response has all of the result for these rows,
  // unless the job has failed or been cancelled. With no request id, each call makes a new one.
  absl::StatusOr<v1::AppendRowsResponse> Append(v1::AppendRowsRequest request);
  // The bytes of a file that holds the job, once it has succeeded.
  absl::StatusOr<std::string> Export(const std::string& job_id);
  // Makes a job of such a file. With `reuse`, the same bytes give the job that they gave before.
  absl::StatusOr<v1::Job> Import(absl::string_view file, bool reuse = false);
  absl::Status Delete(const std::string& job_id);

  // Ends the call in progress, and all later ones, with CANCELLED. Jobs go on.
  void Interrupt();
  bool interrupted() const { return interrupted_; }

 private:
  absl::Status UploadIfLarge(v1::Data& data, size_t most_inline);
  absl::Status UploadEach(google::protobuf::Map<std::string, v1::Data>& files);
  // Merges the pages from `token` on into `result`.
  absl::Status AddPages(const std::string& job_id, std::string token, v1::Result& result);

  std::unique_ptr<Connection> connection_;
  std::atomic<bool> interrupted_ = false;
};

}  // namespace motes::client

#endif  // MOTES_CLIENT_H_
