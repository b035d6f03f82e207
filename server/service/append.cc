// AppendRows.
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/jobs/text.h"
#include "server/methods/open_filter.h"
#include "server/service/load.h"
#include "server/service/requests.h"
#include "server/service/results.h"
#include "server/service/service.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

// Short enough not to hold up a server that is stopping.
constexpr std::chrono::seconds kPatience(1);
constexpr size_t kMaxDataSettingsBytes = size_t{256} << 10;

// Returns the job once it has ended, or patience has.
absl::StatusOr<v1::Job> AwaitEnd(const std::string& id, Store& store, Watchers& watchers) {
  std::mutex mutex;
  std::condition_variable changed;
  bool news = false;
  v1::WatchJobRequest request;
  request.set_job_id(id);
  const auto note = [&] {
    const std::lock_guard lock(mutex);
    news = true;
    changed.notify_one();
  };
  const Watch watch(
      "", request, note, [] { return true; }, store, watchers, nullptr);
  for (const auto deadline = std::chrono::steady_clock::now() + kPatience;;) {
    ASSIGN_OR_RETURN(v1::Job job, store.ReadJob(id));
    std::unique_lock lock(mutex);
    if (HasEnded(job) ||
        !changed.wait_until(lock, deadline, [&] { return std::exchange(news, false); }))
      return job;
  }
}

// With no time column, the same bytes twice may well be two lots of rows.
absl::StatusOr<RequestKey> KeyOfRows(const std::string& owner, const v1::AppendRowsRequest& request,
                                     const Problem& problem) {
  if (!request.recognize_repeats() || !problem.model->time_column) return KeyOf(owner, request);
  v1::Data data = problem.spec.data();
  data.clear_file_name();
  const std::string fingerprint = Fingerprint(data);
  return RequestKey{owner, absl::StrCat("rows ", request.job_id(), " ", fingerprint), fingerprint};
}

}  // namespace

absl::StatusOr<v1::AppendRowsResponse> Service::AppendRows(Owner owner,
                                                           const v1::AppendRowsRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(const Acknowledgement appended, Append(owner, request));
  v1::AppendRowsResponse response;
  response.set_repeated(appended.repeated);
  ASSIGN_OR_RETURN(*response.mutable_job(), AwaitEnd(request.job_id(), *store_, watchers_));
  absl::StatusOr<v1::GetResultResponse> page =
      ReadResultAfter(request.job_id(), appended.last_event, *store_);
  if (absl::IsFailedPrecondition(page.status()) || absl::IsAborted(page.status())) return response;
  if (!page.ok()) return page.status();
  response.mutable_result()->Swap(page->mutable_result());
  response.set_next_page_token(page->next_page_token());
  return response;
}

absl::StatusOr<Acknowledgement> Service::Append(Owner owner, const v1::AppendRowsRequest& request) {
  const std::string& id = request.job_id();
  ASSIGN_OR_RETURN(const v1::JobSpec spec, OwnSpec(owner, id));
  if (!spec.has_filter() && !IsSmc2(spec)) {
    return absl::FailedPreconditionError(
        "rows can be appended only to a filter or a fit by smc2, which job " + id + " is not");
  }
  const Datasets datasets = store_->datasets(owner);
  ASSIGN_OR_RETURN(const std::string content, FetchContent(request.data(), datasets));
  v1::JobSpec reading = spec;
  v1::Data& data = *reading.mutable_data() = request.data();
  data.set_dataset_id(Sha256(content));
  InheritReading(spec.data(), data);
  if (data.ByteSizeLong() > kMaxDataSettingsBytes)
    return absl::InvalidArgumentError("the data's names take more than 256 KiB");
  ASSIGN_OR_RETURN(Problem problem,
                   LoadProblem(reading, content, limits_, memory_bytes_, /*appended=*/true));
  ASSIGN_OR_RETURN(const RequestKey key, KeyOfRows(owner, request, problem));
  ASSIGN_OR_RETURN(const std::optional<Acknowledgement> earlier, store_->FindRequest(key));
  if (earlier) return *earlier;

  ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(id));
  ASSIGN_OR_RETURN(const std::string state,
                   (spec.has_filter() ? AppendToFilter : AppendToSmc2)(checkpoint.state, problem));
  std::vector<v1::Event> events(1);
  *events[0].mutable_appended() = data;
  for (const std::string& warning : problem.warnings)
    events.emplace_back().set_warning(Sendable(warning));
  problem.spec = spec;
  ASSIGN_OR_RETURN(const PreparedJob prepared, Prepare(std::move(problem)));
  RETURN_IF_ERROR(CheckStateVersion(*prepared.method, checkpoint));
  RETURN_IF_ERROR(datasets.Put(data.dataset_id(), content));
  return store_->ReopenJob(id, checkpoint.round, state, events, key);
}

absl::StatusOr<Checkpoint> Service::CheckpointAtEnd(const std::string& id) {
  ASSIGN_OR_RETURN(const v1::Job job, AwaitEnd(id, *store_, watchers_));
  if (!HasEnded(job))
    return absl::AbortedError(DescribeState(job) + "; ask again once it has ended");
  if (job.state() != v1::JOB_STATE_SUCCEEDED)
    return absl::FailedPreconditionError("there is nothing to go on from: " + DescribeState(job));
  ASSIGN_OR_RETURN(Checkpoint checkpoint, store_->ReadCheckpoint(id));
  ASSIGN_OR_RETURN(const v1::Job after, store_->ReadJob(id));
  if (after.last_event() != job.last_event())
    return absl::AbortedError("job " + id + " has just gone on; ask again once it has ended");
  return checkpoint;
}

}  // namespace motes::server
