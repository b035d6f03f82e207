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
#include "core/job/all_rows.h"
#include "core/job/filtering/open_filter.h"
#include "core/job/load.h"
#include "core/job/text.h"
#include "core/status_macros.h"
#include "server/service/dataset.h"
#include "server/service/requests.h"
#include "server/service/service.h"
#include "server/service/stored_log.h"
#include "server/store/job_state.h"

namespace motes::server {
namespace {

// Short enough not to hold up a server that is stopping.
constexpr std::chrono::seconds kAwaitTimeout(1);
constexpr size_t kMaxDataSettingsBytes = size_t{256} << 10;

// Whether the work that the request began has been stopped, so that the job is as it was before.
absl::StatusOr<bool> WasUndone(const Acknowledgement& request, Store& store) {
  ASSIGN_OR_RETURN(const EventBatch batch,
                   store.ReadEvents(request.job.id(), {.after = request.last_event,
                                                       .kinds = KindBit(v1::Event::kState),
                                                       .max_bytes = 1}));
  return !batch.events.empty() && batch.events[0].state() != v1::JOB_STATE_SUCCEEDED;
}

// The acknowledgement of an earlier request for the same rows. If those were undone, it stands only
// for the caller who sent them and now asks how they fared. Anyone else may send them again.
absl::StatusOr<std::optional<Acknowledgement>> FindAppend(const RequestKey& key, Store& store) {
  ASSIGN_OR_RETURN(std::optional<Acknowledgement> earlier,
                   store.FindRequest({key.owner, key.second_id, key.fingerprint}));
  if (earlier) return earlier;
  ASSIGN_OR_RETURN(earlier, store.FindRequest(key));
  const bool known_by_rows = key.id.ends_with(key.fingerprint);
  if (!earlier || !known_by_rows) return earlier;
  ASSIGN_OR_RETURN(const bool undone, WasUndone(*earlier, store));
  if (!undone) return earlier;
  RETURN_IF_ERROR(store.ForgetRequest(key, *earlier));
  return std::nullopt;
}

v1::Event AppendedEvent(const v1::JobSpec& spec, const FileContents& files) {
  v1::Event event;
  *event.mutable_appended() = spec.data();
  for (const auto& [name, content] : files) {
    v1::NamedData& file = *event.add_appended_files();
    file.set_name(name);
    *file.mutable_data() = spec.files().at(name);
  }
  return event;
}

// With no time column, the same bytes twice may well be two sets of rows.
absl::StatusOr<RequestKey> KeyOfRows(const std::string& owner, const v1::AppendRowsRequest& request,
                                     const Problem& problem) {
  if (!request.recognize_repeats() || request.replace() || !problem.model->time_column)
    return KeyOf(owner, request);
  v1::Data data = problem.spec.data();
  data.clear_file_name();
  const std::string fingerprint = Fingerprint(data);
  RequestKey key{owner, absl::StrCat("rows ", request.job_id(), " ", fingerprint), fingerprint};
  if (!request.request_id().empty()) key.second_id = key.id + " " + Sha256(request.request_id());
  return key;
}

}  // namespace

absl::StatusOr<v1::AppendRowsResponse> Service::AppendRows(Owner owner,
                                                           const v1::AppendRowsRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(const Acknowledgement appended, Counted([&] { return Append(owner, request); }));
  v1::AppendRowsResponse response;
  response.set_repeated(appended.repeated);
  ASSIGN_OR_RETURN(*response.mutable_job(), AwaitEnd(request.job_id(), kAwaitTimeout));
  absl::StatusOr<v1::GetResultResponse> page = ResultAfter(request.job_id(), appended.last_event);
  ASSIGN_OR_RETURN(const bool undone, WasUndone(appended, *store_));
  if (undone) {
    ASSIGN_OR_RETURN(const v1::Job job, store_->ReadJob(request.job_id()));
    return absl::FailedPreconditionError("the rows were not appended" +
                                         (job.has_error() ? "; " + job.error() : ""));
  }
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
  v1::JobSpec reading = spec;
  *reading.mutable_data() = request.data();
  *reading.mutable_files() = request.files();
  ASSIGN_OR_RETURN(const JobInputs inputs, FetchInputs(reading, datasets, limits_));
  NameByHash(inputs, reading);
  InheritReading(spec.data(), *reading.mutable_data());
  InheritReading(spec.files(), *reading.mutable_files());
  std::vector<v1::Event> events = {AppendedEvent(reading, inputs.files)};
  if (request.replace()) events[0].set_replaces(true);
  if (events[0].ByteSizeLong() > kMaxDataSettingsBytes)
    return absl::InvalidArgumentError("the data's names take more than 256 KiB");
  ASSIGN_OR_RETURN(Problem problem, CompileProblem(reading, limits_, memory_bytes_));
  ASSIGN_OR_RETURN(const RequestKey key, KeyOfRows(owner, request, problem));
  ASSIGN_OR_RETURN(const std::optional<Acknowledgement> earlier, FindAppend(key, *store_));
  if (earlier) return *earlier;

  ASSIGN_OR_RETURN(const Checkpoint checkpoint, CheckpointAtEnd(id));
  std::string state;
  if (request.replace()) {
    problem.spec = spec;
    ASSIGN_OR_RETURN(state, Replace(id, datasets, events[0], inputs, checkpoint.state, problem));
  } else {
    ASSIGN_OR_RETURN(const Series so_far, RowsSoFar(spec, checkpoint.state));
    ASSIGN_OR_RETURN(Reading fresh, ReadInputs(problem, inputs, limits_, &so_far));
    problem.series = std::make_shared<const Series>(std::move(fresh.series));
    problem.warnings = std::move(fresh.warnings);
    const auto read_part = [&](int64_t part) {
      return store_->ReadPart(id, checkpoint.round, part);
    };
    ASSIGN_OR_RETURN(state, spec.has_filter() ? AppendToFilter(checkpoint.state, read_part, problem)
                                              : AppendToSmc2(checkpoint.state, problem));
  }
  for (const std::string& warning : problem.warnings)
    events.emplace_back().set_warning(Sendable(warning));
  problem.spec = spec;
  ASSIGN_OR_RETURN(const PreparedJob prepared, Prepare(std::move(problem)));
  RETURN_IF_ERROR(CheckStateVersion(*prepared.method, checkpoint));
  RETURN_IF_ERROR(StoreInputs(reading, inputs, datasets));
  return store_->ReopenJob(id, checkpoint.round, state, events, key);
}

absl::StatusOr<std::string> Service::Replace(const std::string& id, const Datasets& datasets,
                                             const v1::Event& event, const JobInputs& inputs,
                                             const std::string& state, Problem& problem) {
  ASSIGN_OR_RETURN(std::vector<v1::Event> appended, StoredLog(*store_, id).Appended());
  appended.push_back(event);
  // The job's own data comes first, and the new rows, which are not stored yet, last.
  size_t stored = appended.size();
  const auto fetch = [&](const v1::JobSpec& reading) {
    return stored-- > 0 ? FetchInputs(reading, datasets, limits_)
                        : absl::StatusOr<JobInputs>(inputs);
  };
  ASSIGN_OR_RETURN(problem, LoadAllRows(problem.spec, appended, fetch, limits_, memory_bytes_));
  return StartAgain(state, problem);
}

absl::StatusOr<v1::Job> Service::AwaitEnd(const std::string& id,
                                          std::chrono::steady_clock::duration timeout) {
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
      "", request, note, [] { return true; }, *store_, watchers_, nullptr);
  for (const auto deadline = std::chrono::steady_clock::now() + timeout;;) {
    ASSIGN_OR_RETURN(v1::Job job, store_->ReadJob(id));
    std::unique_lock lock(mutex);
    if (HasEnded(job) ||
        !changed.wait_until(lock, deadline, [&] { return std::exchange(news, false); }))
      return job;
  }
}

absl::StatusOr<Checkpoint> Service::CheckpointAtEnd(const std::string& id) {
  ASSIGN_OR_RETURN(const v1::Job job, AwaitEnd(id, kAwaitTimeout));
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
