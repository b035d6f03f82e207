#include "server/service/service.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <random>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/jobs/log.h"
#include "server/jobs/text.h"
#include "server/methods/open_filter.h"
#include "server/service/check.h"
#include "server/service/digest.h"
#include "server/service/load.h"
#include "server/service/requests.h"
#include "server/service/results.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

constexpr size_t kMaxNameBytes = 1024;
// What leaves room in a response for the rest of a job, and in a provenance for the defaults.
constexpr size_t kMaxSpecBytes = kMaxMessageBytes * 3 / 4;
constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;

// It starts with a letter, so that no spreadsheet or script takes it for a number.
std::string NewJobId() {
  std::random_device random;
  return absl::StrFormat("%c%03x%08x", 'a' + random() % 6, random() & 0xfff, random());
}

// Short enough to type, and exact in every language's numbers.
uint64_t NewSeed() { return std::random_device()() % 1'000'000'000; }

absl::StatusOr<std::string> KindOf(const v1::JobSpec& spec) {
  const auto* field = v1::JobSpec::descriptor()->FindFieldByNumber(spec.kind_case());
  if (field != nullptr) return field->name();
  return absl::InvalidArgumentError(
      "the job has no kind: give one of simulate, likelihood, filter, smooth, fit, maximize, "
      "forecast and compare");
}

const std::string& OriginId(const v1::JobSpec& spec) {
  return spec.has_compare() ? spec.compare().origin_id() : spec.forecast().origin_id();
}

// Puts a spec in the form that is stored, and returns the content of its data.
absl::StatusOr<std::string> Settle(v1::JobSpec& spec, Store& store) {
  ASSIGN_OR_RETURN(std::string text, ModelText(spec.model()));
  spec.mutable_model()->set_text(std::move(text));
  if (!spec.has_seed()) spec.set_seed(NewSeed());
  std::string content;
  if (spec.has_data()) {
    ASSIGN_OR_RETURN(content, FetchContent(spec.data(), store));
    if (!spec.data().has_dataset_id()) spec.mutable_data()->set_dataset_id(Sha256(content));
  }
  if (spec.ByteSizeLong() > kMaxSpecBytes) {
    return absl::InvalidArgumentError("the model and the settings take more than 768 KiB");
  }
  return content;
}

}  // namespace

Service::Service(std::unique_ptr<Store> store, const PoolOptions& options, MethodMaker make_method)
    : memory_bytes_(options.memory_bytes),
      make_method_(std::move(make_method)),
      store_(std::move(store)),
      pool_(options, *store_, [this](const v1::JobSpec& spec, const std::string& state) {
        return PrepareStored(spec, state);
      }) {
  store_->Listen([this](const std::string& id) { watchers_.Notify(id); });
}

absl::Status Service::Resume() {
  ASSIGN_OR_RETURN(const std::vector<std::string> ids, store_->ListUnfinishedJobs());
  for (const std::string& id : ids) {
    LogInfo("job " + id + " resumes");
    pool_.Add(id);
  }
  return absl::OkStatus();
}

void Service::SetJobPages(std::string prefix) {
  const std::lock_guard lock(job_pages_mutex_);
  job_pages_ = std::move(prefix);
}

absl::StatusOr<v1::CheckModelResponse> Service::CheckModel(const v1::CheckModelRequest& request) {
  return Check(request, *store_);
}

absl::StatusOr<v1::UploadDatasetResponse> Service::UploadDataset(Upload& upload) {
  ASSIGN_OR_RETURN(const std::string content, upload.TakeContent());
  v1::UploadDatasetResponse response;
  response.mutable_dataset()->set_id(Sha256(content));
  response.mutable_dataset()->set_size_bytes(content.size());
  RETURN_IF_ERROR(store_->PutDataset(response.dataset().id(), content));
  return response;
}

absl::StatusOr<v1::SubmitJobResponse> Service::SubmitJob(const v1::SubmitJobRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(const RequestKey key, KeyOf(request));
  ASSIGN_OR_RETURN(std::optional<Acknowledgement> done, store_->FindRequest(key));
  if (!done.has_value()) {
    ASSIGN_OR_RETURN(done, Submit(request.spec(), key));
  }
  v1::SubmitJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), WithSpec(std::move(done->job)));
  return response;
}

absl::StatusOr<v1::GetJobResponse> Service::GetJob(const v1::GetJobRequest& request) {
  ASSIGN_OR_RETURN(v1::Job job, store_->ReadJob(request.job_id()));
  v1::GetJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), WithSpec(std::move(job)));
  return response;
}

absl::StatusOr<v1::ListJobsResponse> Service::ListJobs(const v1::ListJobsRequest& request) {
  if (request.page_size() < 0) return absl::InvalidArgumentError("page_size must be at least 0");
  const int size =
      request.page_size() == 0 ? kDefaultPageSize : std::min(request.page_size(), kMaxPageSize);
  int64_t before = std::numeric_limits<int64_t>::max();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &before)) {
    return absl::InvalidArgumentError("page_token is not one that ListJobs returned");
  }
  ASSIGN_OR_RETURN(JobPage page, store_->ListJobs(before, size + 1));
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

std::unique_ptr<Watch> Service::WatchJob(const v1::WatchJobRequest& request,
                                         std::function<void()> changed) {
  return std::make_unique<Watch>(request, std::move(changed), *store_, watchers_);
}

absl::StatusOr<v1::CancelJobResponse> Service::CancelJob(const v1::CancelJobRequest& request) {
  v1::CancelJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), store_->StopJob(request.job_id(), std::nullopt));
  if (response.job().state() == v1::JOB_STATE_CANCELLED) {
    pool_.Drop(request.job_id());
    LogInfo(DescribeState(response.job()));
  }
  return response;
}

absl::StatusOr<v1::ExtendJobResponse> Service::ExtendJob(const v1::ExtendJobRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(const RequestKey key, KeyOf(request));
  ASSIGN_OR_RETURN(std::optional<Acknowledgement> done, store_->FindRequest(key));
  if (!done.has_value()) {
    ASSIGN_OR_RETURN(done, Extend(request, key));
  }
  v1::ExtendJobResponse response;
  *response.mutable_job() = std::move(done->job);
  return response;
}

absl::StatusOr<v1::DeleteJobResponse> Service::DeleteJob(const v1::DeleteJobRequest& request) {
  RETURN_IF_ERROR(store_->DeleteJob(request.job_id()));
  pool_.Drop(request.job_id());
  LogInfo("job " + request.job_id() + " was deleted");
  return v1::DeleteJobResponse();
}

absl::StatusOr<v1::GetResultResponse> Service::GetResult(const v1::GetResultRequest& request) {
  return ReadResult(request, *store_);
}

absl::StatusOr<Acknowledgement> Service::Submit(v1::JobSpec spec, const RequestKey& key) {
  v1::Job job;
  ASSIGN_OR_RETURN(*job.mutable_kind(), KindOf(spec));
  ASSIGN_OR_RETURN(const std::string origin, spec.has_forecast()  ? SettleOrigin(spec)
                                             : spec.has_compare() ? SettleRivals(spec)
                                                                  : std::string());
  ASSIGN_OR_RETURN(const std::string content, Settle(spec, *store_));
  ASSIGN_OR_RETURN(Problem problem, LoadProblem(spec, content, memory_bytes_));
  problem.origin = origin;
  ASSIGN_OR_RETURN(PreparedJob prepared, Prepare(std::move(problem)));
  if (!origin.empty()) RETURN_IF_ERROR(store_->PutDataset(OriginId(spec), origin));
  if (spec.has_data()) RETURN_IF_ERROR(store_->PutDataset(spec.data().dataset_id(), content));
  job.set_id(NewJobId());
  job.set_model_name(Sendable(spec.model().file_name(), kMaxNameBytes));
  job.set_data_name(Sendable(spec.data().file_name(), kMaxNameBytes));
  *job.mutable_spec() = std::move(spec);
  ASSIGN_OR_RETURN(Acknowledgement created, store_->CreateJob(std::move(job), key));
  if (!created.repeated) {
    LogInfo(absl::StrCat("job ", created.job.id(), " is queued: ", created.job.kind(), " ",
                         created.job.model_name(), " ", created.job.data_name()));
    pool_.Add(created.job.id(), std::move(prepared));
  }
  return created;
}

absl::StatusOr<Acknowledgement> Service::Extend(const v1::ExtendJobRequest& request,
                                                const RequestKey& key) {
  const std::string& id = request.job_id();
  ASSIGN_OR_RETURN(const v1::Job job, store_->ReadJob(id));
  if (job.state() != v1::JOB_STATE_SUCCEEDED) {
    return absl::FailedPreconditionError("only a fit that has succeeded can be extended, and " +
                                         DescribeState(job));
  }
  ASSIGN_OR_RETURN(const Checkpoint checkpoint, store_->ReadCheckpoint(id));
  ASSIGN_OR_RETURN(const v1::JobSpec spec, store_->ReadSpec(id));
  ASSIGN_OR_RETURN(PreparedJob prepared, PrepareStored(spec, checkpoint.state));
  RETURN_IF_ERROR(CheckStateVersion(*prepared.method, checkpoint));
  ASSIGN_OR_RETURN(const std::string state,
                   prepared.method->Extend(checkpoint.state, request.extension()));
  ASSIGN_OR_RETURN(Acknowledgement extended,
                   store_->ExtendJob(id, checkpoint.round, state, request.extension(), key));
  if (!extended.repeated) {
    LogInfo("job " + id + " is extended");
    pool_.Add(id, std::move(prepared));
  }
  return extended;
}

absl::StatusOr<PreparedJob> Service::Prepare(Problem problem) const {
  ASSIGN_OR_RETURN(std::unique_ptr<Method> method, make_method_(problem));
  return PreparedJob{std::move(method), std::move(problem.spec), std::move(problem.warnings)};
}

absl::StatusOr<PreparedJob> Service::PrepareStored(const v1::JobSpec& spec,
                                                   const std::string& state) const {
  ASSIGN_OR_RETURN(Problem problem, LoadStored(spec, state));
  return Prepare(std::move(problem));
}

absl::StatusOr<Problem> Service::LoadStored(const v1::JobSpec& spec,
                                            const std::string& state) const {
  if (std::shared_ptr<const Series> window = WindowOf(spec, state)) {
    ASSIGN_OR_RETURN(Problem problem, CompileProblem(spec, memory_bytes_));
    problem.series = std::move(window);
    return problem;
  }
  ASSIGN_OR_RETURN(const std::string content,
                   spec.has_data() ? FetchContent(spec.data(), *store_) : std::string());
  ASSIGN_OR_RETURN(Problem problem, LoadProblem(spec, content, memory_bytes_));
  if (!OriginId(spec).empty()) {
    ASSIGN_OR_RETURN(problem.origin, store_->ReadDataset(OriginId(spec)));
  }
  return problem;
}

absl::StatusOr<v1::Job> Service::WithSpec(v1::Job job) {
  ASSIGN_OR_RETURN(*job.mutable_spec(), store_->ReadSpec(job.id()));
  const std::lock_guard lock(job_pages_mutex_);
  if (!job_pages_.empty()) job.set_dashboard_url(job_pages_ + job.id());
  return job;
}

}  // namespace motes::server
