// The API of proto/motes/v1/service.proto, free of any transport. Thread-safe. Calls block: those
// that read a model or data (check, upload, submit, extend, append) for as long as that takes, and
// the others for a few transactions of the store. Each is made by an owner, whom Admit has named,
// and who has no way to tell another's jobs and datasets from ones that do not exist.
#ifndef SERVER_SERVICE_SERVICE_H_
#define SERVER_SERVICE_SERVICE_H_

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "core/job/origin.h"
#include "core/job/registry.h"
#include "motes/v1/archive.pb.h"
#include "motes/v1/service.pb.h"
#include "server/jobs/allocation.h"
#include "server/jobs/contain.h"
#include "server/jobs/pool.h"
#include "server/service/dataset.h"
#include "server/service/limits.h"
#include "server/service/metrics.h"
#include "server/service/quotas.h"
#include "server/service/tokens.h"
#include "server/service/watch.h"
#include "server/store/store.h"

namespace motes::server {

struct ServiceOptions {
  PoolOptions pool;
  Limits limits;
  std::shared_ptr<Tokens> tokens;  // with none, everyone is kDefaultOwner
};

class Service {
 public:
  using JobMaker = std::function<absl::StatusOr<std::unique_ptr<Job>>(Problem&)>;
  using Owner = const std::string&;

  // Starts the workers, who take up whatever the store has unfinished.
  Service(std::unique_ptr<Store> store, ServiceOptions options, JobMaker make_job = MakeJob);
  // Stops them, and leaves their jobs to be resumed.
  ~Service();

  // Takes the value of a request's Authorization header, counts the request, and names its owner.
  // Does not block.
  absl::StatusOr<std::string> Admit(const std::string& authorization);

  absl::StatusOr<v1::CheckModelResponse> CheckModel(Owner owner,
                                                    const v1::CheckModelRequest& request);
  // Does not block. The upload must not outlive the service.
  absl::StatusOr<Upload> StartUpload(Owner owner);
  absl::StatusOr<v1::UploadDatasetResponse> UploadDataset(Upload& upload);
  absl::StatusOr<v1::SubmitJobResponse> SubmitJob(Owner owner, const v1::SubmitJobRequest& request);
  absl::StatusOr<v1::GetJobResponse> GetJob(Owner owner, const v1::GetJobRequest& request);
  absl::StatusOr<v1::ListJobsResponse> ListJobs(Owner owner, const v1::ListJobsRequest& request);
  // Does not block. The watch must not outlive the service. It fails once `authorization`, as Admit
  // was given it, no longer names the owner.
  absl::StatusOr<std::unique_ptr<Watch>> WatchJob(Owner owner, const std::string& authorization,
                                                  const v1::WatchJobRequest& request,
                                                  std::function<void()> changed);
  absl::StatusOr<v1::CancelJobResponse> CancelJob(Owner owner, const v1::CancelJobRequest& request);
  absl::StatusOr<v1::FinishJobResponse> FinishJob(Owner owner, const v1::FinishJobRequest& request);
  absl::StatusOr<v1::ExtendJobResponse> ExtendJob(Owner owner, const v1::ExtendJobRequest& request);
  absl::StatusOr<v1::AppendRowsResponse> AppendRows(Owner owner,
                                                    const v1::AppendRowsRequest& request);
  // The file counts against the owner's streams for as long as `quota` lives.
  struct Export {
    std::string bytes;
    std::unique_ptr<Quotas::Stream> quota;
  };
  absl::StatusOr<Export> ExportJob(Owner owner, const v1::ExportJobRequest& request);
  absl::StatusOr<v1::ImportJobResponse> ImportJob(Owner owner, const v1::ImportJobRequest& request);
  absl::StatusOr<v1::DeleteJobResponse> DeleteJob(Owner owner, const v1::DeleteJobRequest& request);
  absl::StatusOr<v1::GetResultResponse> GetResult(Owner owner, const v1::GetResultRequest& request);

  absl::StatusOr<v1::GetDataResponse> GetData(Owner owner, const v1::GetDataRequest& request);
  absl::StatusOr<v1::GetPriorResponse> GetPrior(Owner owner, const v1::GetPriorRequest& request);

  // The URL of a job's dashboard page is `prefix` and then its id.
  void SetJobPages(std::string prefix);

  Metrics& metrics() { return metrics_; }
  absl::StatusOr<std::string> ReportMetrics(Owner owner);

  // Gives the turns under way back to the queue, and takes no more. Calls are still served.
  void StopWorkers() { pool_.Stop(); }
  // Tells the store that the process is about to die by a fault of its own.
  void NoteCrash() { pool_.NoteCrash(); }

  // Whether the store is known to have no job that is queued or running.
  bool Idle();
  // Not OK while the store is known to be unusable. Does not block.
  absl::Status Health() { return store_->Health(); }

 private:
  // Does a call's work within the memory that all such calls share.
  template <typename Body>
  auto Counted(const Body& body) -> decltype(body()) {
    MemoryAccount account(call_memory_, /*reserved=*/0);
    auto outcome = Contain([&] {
      const MemoryAccount::Scope counted(&account, MemoryAccount::Scope::kLenient);
      return body();
    });
    ReleaseFreedMemory(account, call_memory_);
    if (outcome.ok() || account.excess() == MemoryAccount::kNone) return outcome;
    if (account.excess() == MemoryAccount::kOverLimit)
      return OverMemoryLimit("the request", call_memory_);
    return absl::UnavailableError("other requests are using the server's memory; try again");
  }

  absl::StatusOr<v1::CheckModelResponse> Check(Owner owner, const v1::CheckModelRequest& request);
  absl::StatusOr<std::string> OwnerOf(const std::string& authorization) const;
  absl::StatusOr<v1::Job> OwnJob(Owner owner, const std::string& id);
  absl::StatusOr<v1::JobSpec> OwnSpec(Owner owner, const std::string& id);
  absl::Status CheckRoomForJob(Owner owner);
  absl::StatusOr<Acknowledgement> Submit(Owner owner, v1::JobSpec spec, const RequestKey& key);
  absl::StatusOr<Acknowledgement> Extend(Owner owner, const v1::ExtendJobRequest& request,
                                         const RequestKey& key);
  absl::StatusOr<Acknowledgement> Append(Owner owner, const v1::AppendRowsRequest& request);
  // Gives the problem all the job's rows, as `event` revises them, and returns the job's new state.
  absl::StatusOr<std::string> Replace(const std::string& id, const Datasets& datasets,
                                      const v1::Event& event, const JobInputs& inputs,
                                      const std::string& state, Problem& problem);
  absl::StatusOr<std::string> Archive(Owner owner, const std::string& id);
  absl::StatusOr<Acknowledgement> Import(Owner owner, const std::string& dataset_id,
                                         const RequestKey& key);
  absl::StatusOr<v1::GetDataResponse> DataOf(Owner owner, std::string id);
  // Calls `use` on a job that has succeeded, with the round in which it did.
  absl::StatusOr<std::string> WithEndedJob(
      Owner owner, const std::string& id,
      absl::FunctionRef<absl::StatusOr<std::string>(const EndedJob&, int64_t round)> use);
  // The first page of the result with only the rows that follow an event, up to the job's next end.
  absl::StatusOr<v1::GetResultResponse> ResultAfter(const std::string& id, int64_t event);
  // Returns the job once it has ended, or as it stands at the timeout.
  absl::StatusOr<v1::Job> AwaitEnd(const std::string& id,
                                   std::chrono::steady_clock::duration timeout);
  // Of a job that has succeeded, or does within a short wait. Aborted if it is still at work.
  absl::StatusOr<Checkpoint> CheckpointAtEnd(const std::string& id);
  // Gives a spec that goes on from earlier jobs its origin's id and model, and returns the origin.
  // A comparison's model is that of its first fit. Other kinds of job have an empty origin.
  absl::StatusOr<std::string> ResolveOrigin(Owner owner, v1::JobSpec& spec);

  absl::StatusOr<std::string> ComparisonOrigin(Owner owner, const v1::CompareSettings& settings);
  absl::StatusOr<Problem> LoadStored(Owner owner, const v1::JobSpec& spec,
                                     const std::string& state) const;
  absl::StatusOr<PreparedJob> Prepare(Problem problem) const;
  absl::StatusOr<PreparedJob> PrepareStored(Owner owner, const v1::JobSpec& spec,
                                            const std::string& state) const;
  absl::StatusOr<v1::Job> WithSpec(v1::Job job);
  // Starts Store::RecoverJobs, and gives those jobs a moment to end before any call can meet them.
  void RecoverJobs();
  // Returns how long to wait before the next time.
  absl::Duration Expire();

  const ServiceOptions options_;
  const Limits& limits_ = options_.limits;
  const int64_t memory_bytes_ = options_.pool.memory_bytes;
  const JobMaker make_job_;
  MemoryBudget call_memory_{memory_bytes_};
  std::mutex job_pages_mutex_;
  std::string job_pages_;
  Quotas quotas_{limits_};
  Metrics metrics_;
  Watchers watchers_;
  std::unique_ptr<Store> store_;
  Pool pool_;
  std::jthread expiry_;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_SERVICE_H_
