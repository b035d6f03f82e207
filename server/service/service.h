// The API of proto/motes/v1/service.proto, free of any transport. Thread-safe. Calls block: those
// that read a model or data (check, upload, submit, extend, append) for as long as that takes, and
// the others for a few transactions of the store.
#ifndef SERVER_SERVICE_SERVICE_H_
#define SERVER_SERVICE_SERVICE_H_

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "motes/v1/service.pb.h"
#include "server/jobs/pool.h"
#include "server/methods/registry.h"
#include "server/service/dataset.h"
#include "server/service/metrics.h"
#include "server/service/watch.h"
#include "server/store/store.h"

namespace motes::server {

class Service {
 public:
  using MethodMaker = std::function<absl::StatusOr<std::unique_ptr<Method>>(Problem&)>;

  // Starts the workers. Destroying the service stops them, and leaves their jobs to be resumed.
  Service(std::unique_ptr<Store> store, const PoolOptions& options,
          MethodMaker make_method = MakeMethod);

  // Takes up the jobs that an earlier server left unfinished. Call once, before any other call.
  absl::Status Resume();

  absl::StatusOr<v1::CheckModelResponse> CheckModel(const v1::CheckModelRequest& request);
  absl::StatusOr<v1::UploadDatasetResponse> UploadDataset(Upload& upload);
  absl::StatusOr<v1::SubmitJobResponse> SubmitJob(const v1::SubmitJobRequest& request);
  absl::StatusOr<v1::GetJobResponse> GetJob(const v1::GetJobRequest& request);
  absl::StatusOr<v1::ListJobsResponse> ListJobs(const v1::ListJobsRequest& request);
  // Does not block. The watch must not outlive the service.
  std::unique_ptr<Watch> WatchJob(const v1::WatchJobRequest& request,
                                  std::function<void()> changed);
  absl::StatusOr<v1::CancelJobResponse> CancelJob(const v1::CancelJobRequest& request);
  absl::StatusOr<v1::ExtendJobResponse> ExtendJob(const v1::ExtendJobRequest& request);
  absl::StatusOr<v1::AppendRowsResponse> AppendRows(const v1::AppendRowsRequest& request);
  absl::StatusOr<v1::DeleteJobResponse> DeleteJob(const v1::DeleteJobRequest& request);
  absl::StatusOr<v1::GetResultResponse> GetResult(const v1::GetResultRequest& request);

  absl::StatusOr<v1::GetDataResponse> GetData(const v1::GetDataRequest& request);
  absl::StatusOr<v1::GetPriorResponse> GetPrior(const v1::GetPriorRequest& request);

  // A job's id after this is the address of its page.
  void SetJobPages(std::string prefix);

  Metrics& metrics() { return metrics_; }
  absl::StatusOr<std::string> ReportMetrics() { return metrics_.Report(pool_.Load(), *store_); }

 private:
  absl::StatusOr<Acknowledgement> Submit(v1::JobSpec spec, const RequestKey& key);
  absl::StatusOr<Acknowledgement> Extend(const v1::ExtendJobRequest& request,
                                         const RequestKey& key);
  absl::StatusOr<Acknowledgement> Append(const v1::AppendRowsRequest& request);
  // Of a job that has succeeded, or does within a short wait. Aborted if it is still at work.
  absl::StatusOr<Checkpoint> CheckpointAtEnd(const std::string& id);
  // Gives a forecast's spec its origin's id and model, and returns the origin.
  absl::StatusOr<std::string> SettleOrigin(v1::JobSpec& spec);
  // The same for a comparison, whose model is that of its first fit.
  absl::StatusOr<std::string> SettleRivals(v1::JobSpec& spec);
  absl::StatusOr<Problem> LoadStored(const v1::JobSpec& spec, const std::string& state) const;
  absl::StatusOr<PreparedJob> Prepare(Problem problem) const;
  absl::StatusOr<PreparedJob> PrepareStored(const v1::JobSpec& spec,
                                            const std::string& state) const;
  absl::StatusOr<v1::Job> WithSpec(v1::Job job);

  const int64_t memory_bytes_;
  const MethodMaker make_method_;
  std::mutex job_pages_mutex_;
  std::string job_pages_;
  Metrics metrics_;
  Watchers watchers_;
  const std::unique_ptr<Store> store_;
  Pool pool_;  // last, so that its workers stop first
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_SERVICE_H_
