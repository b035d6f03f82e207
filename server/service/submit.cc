// SubmitJob, FinishJob and ExtendJob, and what makes a stored job ready to run.
#include <algorithm>
#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/load.h"
#include "core/job/rows.h"
#include "core/job/text.h"
#include "core/status_macros.h"
#include "proto/origins.h"
#include "proto/pages.h"
#include "server/jobs/log.h"
#include "server/service/dataset.h"
#include "server/service/digest.h"
#include "server/service/requests.h"
#include "server/service/service.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

uint64_t NewSeed() { return std::random_device()() % kPickedSeeds; }

// Puts a spec in the form that is stored, and returns the content of its data and files.
absl::StatusOr<JobInputs> Normalize(v1::JobSpec& spec, const Datasets& datasets,
                                    const Limits& limits) {
  ASSIGN_OR_RETURN(std::string text, ModelText(spec.model(), limits));
  spec.mutable_model()->set_text(std::move(text));
  if (!spec.has_seed()) spec.set_seed(NewSeed());
  ASSIGN_OR_RETURN(JobInputs inputs, FetchInputs(spec, datasets, limits));
  NameByHash(inputs, spec);
  if (spec.ByteSizeLong() > kMaxSpecBytes) {
    return absl::InvalidArgumentError("the model and the settings take more than 768 KiB");
  }
  return inputs;
}

// A lower bound on what the job will store, for refusing one that is sure to store too much.
double LeastOutputBytes(const Problem& problem) {
  const v1::JobSpec& spec = problem.spec;
  if (spec.has_fit())
    return 2.0 * sizeof(double) * std::max(spec.fit().chains(), 1) * spec.fit().iterations();
  if (spec.has_likelihood()) return 1.0 * sizeof(double) * spec.likelihood().replicates();
  if (spec.has_maximize() || spec.has_compare() || spec.has_backtest()) return 0;
  const absl::StatusOr<std::vector<int>> kept = KeptEntries(problem);
  const double rows =
      spec.has_forecast() && !spec.has_data() ? spec.forecast().rows() : problem.series->rows();
  const double numbers = spec.has_filter() ? kNumbersPerSummary : 1;
  return kept.ok() ? rows * kept->size() * numbers * sizeof(double) : 0;
}

}  // namespace

absl::StatusOr<v1::SubmitJobResponse> Service::SubmitJob(Owner owner,
                                                         const v1::SubmitJobRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(const RequestKey key, KeyOf(owner, request));
  ASSIGN_OR_RETURN(std::optional<Acknowledgement> done, store_->FindRequest(key));
  if (!done.has_value()) {
    ASSIGN_OR_RETURN(done, Counted([&] { return Submit(owner, request.spec(), key); }));
  }
  v1::SubmitJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), WithSpec(std::move(done->job)));
  return response;
}

absl::StatusOr<v1::ExtendJobResponse> Service::ExtendJob(Owner owner,
                                                         const v1::ExtendJobRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(const RequestKey key, KeyOf(owner, request));
  ASSIGN_OR_RETURN(std::optional<Acknowledgement> done, store_->FindRequest(key));
  if (!done.has_value()) {
    ASSIGN_OR_RETURN(done, Counted([&] { return Extend(owner, request, key); }));
  }
  v1::ExtendJobResponse response;
  *response.mutable_job() = std::move(done->job);
  return response;
}

absl::StatusOr<v1::FinishJobResponse> Service::FinishJob(Owner owner,
                                                         const v1::FinishJobRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  const std::string& id = request.job_id();
  v1::FinishJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), OwnJob(owner, id));
  if (response.job().state() == v1::JOB_STATE_SUCCEEDED) return response;
  if (response.job().state() == v1::JOB_STATE_CANCELLED) RETURN_IF_ERROR(CheckRoomForJob(owner));
  ASSIGN_OR_RETURN(const v1::JobSpec spec, store_->ReadSpec(id));
  ASSIGN_OR_RETURN(const Checkpoint earlier, store_->ReadCheckpoint(id));
  ASSIGN_OR_RETURN(const PreparedJob prepared,
                   Counted([&] { return PrepareStored(owner, spec, earlier.state); }));
  const auto finish = [&](const Checkpoint& checkpoint,
                          const v1::Job& job) -> absl::StatusOr<std::string> {
    RETURN_IF_ERROR(CheckStateVersion(*prepared.method, checkpoint));
    return prepared.method->Finish(checkpoint.state, job.progress());
  };
  ASSIGN_OR_RETURN(*response.mutable_job(), store_->FinishJob(id, finish));
  LogInfo("job " + id + " is finishing");
  return response;
}

absl::Status Service::CheckRoomForJob(Owner owner) {
  ASSIGN_OR_RETURN(auto counts, store_->CountUnfinishedJobs());
  if (counts[owner] < limits_.jobs) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "you have ", counts[owner],
      " jobs queued or running; wait for some or cancel them, or raise the server's --max-jobs"));
}

absl::StatusOr<Acknowledgement> Service::Submit(Owner owner, v1::JobSpec spec,
                                                const RequestKey& key) {
  RETURN_IF_ERROR(CheckRoomForJob(owner));
  ASSIGN_OR_RETURN(const std::string origin, ResolveOrigin(owner, spec));
  ASSIGN_OR_RETURN(v1::Job job, NewJob(owner, spec));
  const Datasets datasets = store_->datasets(owner);
  ASSIGN_OR_RETURN(JobInputs inputs, Normalize(spec, datasets, limits_));
  inputs.origin = origin;
  ASSIGN_OR_RETURN(Problem problem, LoadProblem(spec, inputs, limits_, memory_bytes_));
  const double output_bytes = LeastOutputBytes(problem);
  ASSIGN_OR_RETURN(PreparedJob prepared, Prepare(std::move(problem)));
  RETURN_IF_ERROR(CheckOutput(output_bytes, options_.pool.output_mib));
  if (!origin.empty()) RETURN_IF_ERROR(datasets.Put(OriginId(spec), origin));
  RETURN_IF_ERROR(StoreInputs(spec, inputs, datasets));
  v1::JobSpec resolved = prepared.spec;
  // An exact filter drops the particles with a warning, which any other process must give too.
  if (spec.has_particles()) resolved.set_particles(spec.particles());
  *job.mutable_spec() = std::move(spec);
  pool_.Expect(job.id(), std::move(prepared));
  ASSIGN_OR_RETURN(Acknowledgement created, store_->CreateJob(std::move(job), key, resolved));
  if (!created.repeated) {
    LogInfo(absl::StrCat("job ", created.job.id(), " is queued for ", owner, ": ",
                         created.job.kind(), " ", created.job.model_name(), " ",
                         created.job.data_name()));
  }
  return created;
}

absl::StatusOr<Acknowledgement> Service::Extend(Owner owner, const v1::ExtendJobRequest& request,
                                                const RequestKey& key) {
  const std::string& id = request.job_id();
  ASSIGN_OR_RETURN(const v1::Job job, OwnJob(owner, id));
  if (job.state() != v1::JOB_STATE_SUCCEEDED) {
    return absl::FailedPreconditionError("only a job that has succeeded can be extended, and " +
                                         DescribeState(job));
  }
  RETURN_IF_ERROR(CheckRoomForJob(owner));
  ASSIGN_OR_RETURN(const Checkpoint checkpoint, store_->ReadCheckpoint(id));
  ASSIGN_OR_RETURN(const v1::JobSpec spec, store_->ReadSpec(id));
  ASSIGN_OR_RETURN(const PreparedJob prepared, PrepareStored(owner, spec, checkpoint.state));
  RETURN_IF_ERROR(CheckStateVersion(*prepared.method, checkpoint));
  ASSIGN_OR_RETURN(const std::string state,
                   prepared.method->Extend(checkpoint.state, request.extension()));
  ASSIGN_OR_RETURN(Acknowledgement extended,
                   store_->ExtendJob(id, checkpoint.round, state, request.extension(), key));
  if (!extended.repeated) LogInfo("job " + id + " is extended");
  return extended;
}

absl::StatusOr<PreparedJob> Service::Prepare(Problem problem) const {
  ASSIGN_OR_RETURN(std::unique_ptr<Job> method, make_job_(problem));
  const MemoryAccount* account = MemoryAccount::Current();
  if (account != nullptr && account->excess() != MemoryAccount::kNone)
    return absl::ResourceExhaustedError("out of memory");
  return PreparedJob{std::move(method), std::move(problem.spec), std::move(problem.warnings),
                     account == nullptr ? 0 : account->bytes()};
}

absl::StatusOr<PreparedJob> Service::PrepareStored(Owner owner, const v1::JobSpec& spec,
                                                   const std::string& state) const {
  ASSIGN_OR_RETURN(Problem problem, LoadStored(owner, spec, state));
  return Prepare(std::move(problem));
}

absl::StatusOr<Problem> Service::LoadStored(Owner owner, const v1::JobSpec& spec,
                                            const std::string& state) const {
  if (std::optional<Series> window = WindowOf(spec, state)) {
    ASSIGN_OR_RETURN(Problem problem, CompileProblem(spec, limits_, memory_bytes_));
    RETURN_IF_ERROR(SetSeries(problem, *std::move(window)));
    return problem;
  }
  const Datasets datasets = store_->datasets(owner);
  ASSIGN_OR_RETURN(JobInputs inputs, FetchInputs(spec, datasets, limits_));
  if (!OriginId(spec).empty()) {
    ASSIGN_OR_RETURN(inputs.origin, datasets.Read(OriginId(spec)));
  }
  return LoadProblem(spec, inputs, limits_, memory_bytes_);
}

}  // namespace motes::server
