#include "server/service/service.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/jobs/contain.h"
#include "server/jobs/log.h"
#include "server/jobs/ticker.h"
#include "server/service/digest.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;
constexpr std::chrono::seconds kLongestWaitForRecovery(4);

}  // namespace

Service::Service(std::unique_ptr<Store> store, ServiceOptions options, JobMaker make_job)
    : options_(std::move(options)),
      make_job_(std::move(make_job)),
      store_(std::move(store)),
      pool_(options_.pool, *store_, std::bind_front(&Service::PrepareStored, this)) {
  store_->LimitStoredMib(limits_.stored_mib);
  store_->Listen([this](const Change& change) {
    pool_.Notice(change);
    watchers_.Notice(change);
  });
  pool_.Start();
  RecoverJobs();
  expiry_ = StartTicker([this] { return Expire(); });
}

// The store's listener may run until the store has gone.
Service::~Service() {
  expiry_ = {};
  pool_.Stop();
  store_.reset();
}

void Service::SetJobPages(std::string prefix) {
  const std::lock_guard lock(job_pages_mutex_);
  job_pages_ = std::move(prefix);
}

absl::StatusOr<std::string> Service::OwnerOf(const std::string& authorization) const {
  if (options_.tokens == nullptr) return kDefaultOwner;
  return options_.tokens->OwnerOf(authorization);
}

absl::StatusOr<std::string> Service::Admit(const std::string& authorization) {
  ASSIGN_OR_RETURN(std::string owner, OwnerOf(authorization));
  RETURN_IF_ERROR(quotas_.CountRequest(owner));
  return owner;
}

absl::StatusOr<Upload> Service::StartUpload(Owner owner) {
  ASSIGN_OR_RETURN(std::unique_ptr<Quotas::Stream> quota, quotas_.OpenStream(owner));
  return Upload(owner, std::move(quota));
}

absl::StatusOr<v1::UploadDatasetResponse> Service::UploadDataset(Upload& upload) {
  ASSIGN_OR_RETURN(const std::string content, upload.TakeContent());
  v1::UploadDatasetResponse response;
  response.mutable_dataset()->set_id(Sha256(content));
  response.mutable_dataset()->set_size_bytes(content.size());
  RETURN_IF_ERROR(store_->datasets(upload.owner()).Put(response.dataset().id(), content));
  return response;
}

absl::StatusOr<v1::GetJobResponse> Service::GetJob(Owner owner, const v1::GetJobRequest& request) {
  ASSIGN_OR_RETURN(v1::Job job, OwnJob(owner, request.job_id()));
  v1::GetJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), WithSpec(std::move(job)));
  return response;
}

absl::StatusOr<v1::ListJobsResponse> Service::ListJobs(Owner owner,
                                                       const v1::ListJobsRequest& request) {
  if (request.page_size() < 0) return absl::InvalidArgumentError("page_size must be at least 0");
  const int size =
      request.page_size() == 0 ? kDefaultPageSize : std::min(request.page_size(), kMaxPageSize);
  int64_t before = std::numeric_limits<int64_t>::max();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &before)) {
    return absl::InvalidArgumentError("page_token is not one that ListJobs returned");
  }
  ASSIGN_OR_RETURN(JobPage page, store_->ListJobs(owner, before, size + 1));
  v1::ListJobsResponse response;
  size_t bytes = 0;
  for (v1::Job& job : page.jobs) {
    if (response.jobs_size() == size || bytes > kMaxMessageBytes / 2) {
      response.set_next_page_token(absl::StrCat(page.positions[response.jobs_size() - 1]));
      break;
    }
    bytes += job.ByteSizeLong();
    *response.add_jobs() = std::move(job);
  }
  return response;
}

absl::StatusOr<std::unique_ptr<Watch>> Service::WatchJob(Owner owner,
                                                         const std::string& authorization,
                                                         const v1::WatchJobRequest& request,
                                                         std::function<void()> changed) {
  ASSIGN_OR_RETURN(std::unique_ptr<Quotas::Stream> quota, quotas_.OpenStream(owner));
  const auto authorized = [this, owner, authorization] {
    const absl::StatusOr<std::string> named = OwnerOf(authorization);
    return named.ok() && *named == owner;
  };
  return std::make_unique<Watch>(owner, request, std::move(changed), authorized, *store_, watchers_,
                                 std::move(quota));
}

absl::StatusOr<v1::CancelJobResponse> Service::CancelJob(Owner owner,
                                                         const v1::CancelJobRequest& request) {
  RETURN_IF_ERROR(OwnJob(owner, request.job_id()).status());
  v1::CancelJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), store_->CancelJob(request.job_id()));
  if (response.job().state() == v1::JOB_STATE_CANCELLED) LogInfo(DescribeState(response.job()));
  return response;
}

absl::StatusOr<v1::DeleteJobResponse> Service::DeleteJob(Owner owner,
                                                         const v1::DeleteJobRequest& request) {
  RETURN_IF_ERROR(OwnJob(owner, request.job_id()).status());
  RETURN_IF_ERROR(store_->DeleteJob(request.job_id()));
  LogInfo("job " + request.job_id() + " was deleted");
  return v1::DeleteJobResponse();
}

absl::StatusOr<std::string> Service::ReportMetrics(Owner owner) {
  pool_.Renew();
  return metrics_.Report(owner, *store_);
}

bool Service::Idle() {
  const auto counts = store_->CountUnfinishedJobs();
  return counts.ok() && counts->empty();
}

absl::StatusOr<v1::Job> Service::OwnJob(Owner owner, const std::string& id) {
  ASSIGN_OR_RETURN(v1::Job job, store_->ReadJob(id));
  if (job.owner() != owner) return NoSuchJob(id);
  return job;
}

absl::StatusOr<v1::JobSpec> Service::OwnSpec(Owner owner, const std::string& id) {
  RETURN_IF_ERROR(OwnJob(owner, id).status());
  return store_->ReadSpec(id);
}

absl::StatusOr<v1::Job> Service::WithSpec(v1::Job job) {
  ASSIGN_OR_RETURN(*job.mutable_spec(), store_->ReadSubmittedSpec(job.id()));
  const std::lock_guard lock(job_pages_mutex_);
  if (!job_pages_.empty()) job.set_dashboard_url(job_pages_ + job.id());
  return job;
}

void Service::RecoverJobs() {
  const auto deadline = std::chrono::steady_clock::now() + kLongestWaitForRecovery;
  const absl::StatusOr<std::vector<std::string>> ids = store_->RecoverJobs();
  if (!ids.ok()) {
    return LogError(absl::StrCat("stopped jobs were not recovered: ", ids.status().message()));
  }
  if (!ids->empty())
    LogInfo("recovering the earlier results of " + data::Count(ids->size(), "job"));
  if (options_.pool.workers == 0) return;
  for (const std::string& id : *ids)
    AwaitEnd(id, deadline - std::chrono::steady_clock::now()).IgnoreError();
}

absl::Duration Service::Expire() {
  const absl::StatusOr<int> expired = Contain([&] { return store_->Expire(limits_.job_age); });
  if (expired.value_or(0) == 0)
    return std::clamp(limits_.job_age / 10, absl::Milliseconds(100), absl::Minutes(10));
  LogInfo(data::Count(*expired, "old job") + " expired");
  return absl::Milliseconds(10);
}

}  // namespace motes::server
