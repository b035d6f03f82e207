// ExportJob and ImportJob.
#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/job/archive/contents.h"
#include "core/job/archive/file.h"
#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/jobs/job_runner.h"
#include "server/jobs/log.h"
#include "server/service/requests.h"
#include "server/service/service.h"
#include "server/service/stored_log.h"

namespace motes::server {
namespace {

constexpr uint32_t kArchivedKinds = KindBit(v1::Event::kRows) | KindBit(v1::Event::kEstimates) |
                                    KindBit(v1::Event::kDraws) | KindBit(v1::Event::kConvergence) |
                                    KindBit(v1::Event::kAppended);
// A response must have room for its job beside one event, or one page of a result.
constexpr size_t kMaxPieceBytes = kMaxMessageBytes - (size_t{32} << 10);

std::set<std::string> DatasetsOf(const v1::JobArchive& archive) {
  std::set<std::string> ids = {archive.spec().data().dataset_id()};
  for (const auto& [name, file] : archive.spec().files()) ids.insert(file.dataset_id());
  for (const v1::Event& event : archive.events()) {
    ids.insert(event.appended().dataset_id());
    for (const v1::NamedData& file : event.appended_files()) ids.insert(file.data().dataset_id());
  }
  ids.erase("");
  return ids;
}

absl::Status AddResult(Store& store, const std::string& id, int64_t round, v1::Result& result) {
  for (int index = 0;; ++index) {
    ASSIGN_OR_RETURN(const ResultPage page, store.ReadResultPage(id, index));
    if (page.round != round)
      return absl::AbortedError("job " + id + " has just gone on; ask again once it has ended");
    if (!page.bytes) return absl::OkStatus();
    ASSIGN_OR_RETURN(const auto piece, ParseState<v1::Result>(*page.bytes));
    MergePage(piece, result);
  }
}

// Moves the archive's output into the job's last round.
absl::StatusOr<RoundRecord> LastRound(v1::JobArchive& archive, std::string state,
                                      int64_t most_mib) {
  RoundRecord last = {.state_version = 1,
                      .state = std::move(state),
                      .result_pages = SplitIntoPages(archive.result(), kMaxMessageBytes / 2)};
  size_t total = 0, largest = 0;
  const auto count = [&](size_t bytes) {
    total += bytes;
    largest = std::max(largest, bytes);
  };
  for (const std::string& page : last.result_pages) count(page.size());
  for (v1::Event& event : *archive.mutable_events()) {
    event.clear_number();
    count(last.events.emplace_back(std::move(event)).ByteSizeLong());
  }
  if (largest > kMaxPieceBytes) return DamagedArchive("a part of it is too large for a message");
  RETURN_IF_ERROR(CheckOutput(static_cast<double>(total), most_mib));
  v1::Progress& progress = *last.events.emplace_back().mutable_progress();
  progress.set_phase("imported");
  progress.set_fraction(1);
  return last;
}

}  // namespace

absl::StatusOr<Service::Export> Service::ExportJob(Owner owner,
                                                   const v1::ExportJobRequest& request) {
  Export file;
  ASSIGN_OR_RETURN(file.quota, quotas_.OpenStream(owner));
  ASSIGN_OR_RETURN(file.bytes, Counted([&] { return Archive(owner, request.job_id()); }));
  if (const absl::Status held = file.quota->Grow(std::ssize(file.bytes)); !held.ok())
    return absl::ResourceExhaustedError(
        absl::StrCat("the job's file takes ", file.bytes.size() >> 20,
                     " MiB, too much to import again: ", held.message()));
  return file;
}

absl::StatusOr<std::string> Service::Archive(Owner owner, const std::string& id) {
  return WithEndedJob(
      owner, id, [&](const EndedJob& job, int64_t round) -> absl::StatusOr<std::string> {
        v1::JobArchive archive;
        archive.set_format(kArchiveFormat);
        *archive.mutable_spec() = job.spec;
        ASSIGN_OR_RETURN(*archive.mutable_state(), PortableState(job));
        RETURN_IF_ERROR(AddResult(*store_, id, round, *archive.mutable_result()));
        RETURN_IF_ERROR(
            StoredLog(*store_, id, round).ScanAll(kArchivedKinds, [&](const v1::Event& event) {
              if (!job.spec.has_backtest() || event.has_rows())
                (*archive.add_events() = event).clear_number();
            }));
        for (const std::string& dataset : DatasetsOf(archive)) {
          v1::JobArchive::Content& content = *archive.add_datasets();
          content.set_id(dataset);
          ASSIGN_OR_RETURN(*content.mutable_content(), store_->datasets(owner).Read(dataset));
        }
        // The data of the job that a forecast went on from may have expired.
        if (absl::StatusOr<v1::GetDataResponse> data = DataOf(owner, id); data.ok())
          archive.mutable_data()->Swap(data->mutable_columns());
        return EncodeArchive(archive);
      });
}

absl::StatusOr<v1::ImportJobResponse> Service::ImportJob(Owner owner,
                                                         const v1::ImportJobRequest& request) {
  RETURN_IF_ERROR(RefuseUnknownFields(request));
  ASSIGN_OR_RETURN(RequestKey key, KeyOf(owner, request));
  if (request.reuse())
    key = {owner, "file " + Sha256(request.dataset_id()), Sha256(request.dataset_id())};
  ASSIGN_OR_RETURN(std::optional<Acknowledgement> done, store_->FindRequest(key));
  if (done && request.reuse() && done->job.last_event() != done->last_event) {
    RETURN_IF_ERROR(store_->ForgetRequest(key, *done));
    done.reset();
  }
  if (!done) {
    ASSIGN_OR_RETURN(done, Counted([&] { return Import(owner, request.dataset_id(), key); }));
  }
  v1::ImportJobResponse response;
  ASSIGN_OR_RETURN(*response.mutable_job(), WithSpec(std::move(done->job)));
  return response;
}

absl::StatusOr<Acknowledgement> Service::Import(Owner owner, const std::string& dataset_id,
                                                const RequestKey& key) {
  const Datasets datasets = store_->datasets(owner);
  ASSIGN_OR_RETURN(const std::string bytes, datasets.Read(dataset_id));
  ASSIGN_OR_RETURN(v1::JobArchive archive, DecodeArchive(bytes, memory_bytes_));
  std::set<std::string> named = DatasetsOf(archive);
  for (const v1::JobArchive::Content& dataset : archive.datasets()) {
    if (named.erase(dataset.id()) == 0 || Sha256(dataset.content()) != dataset.id())
      return DamagedArchive("its data is not that of its job");
  }
  if (!named.empty())
    return absl::InvalidArgumentError(
        "the job file lacks the job's data, so it holds only a result");
  if (archive.spec().ByteSizeLong() > kMaxSpecBytes)
    return DamagedArchive("its model and settings take more than 768 KiB");
  ASSIGN_OR_RETURN(std::string state, AdoptArchive(archive, limits_, memory_bytes_));
  ASSIGN_OR_RETURN(v1::Job job, NewJob(owner, archive.spec()));
  archive.mutable_result()->mutable_provenance()->set_job_id(job.id());
  ASSIGN_OR_RETURN(const RoundRecord last,
                   LastRound(archive, std::move(state), options_.pool.output_mib));
  for (const v1::JobArchive::Content& dataset : archive.datasets())
    RETURN_IF_ERROR(datasets.Put(dataset.id(), dataset.content()));
  job.mutable_spec()->Swap(archive.mutable_spec());
  ASSIGN_OR_RETURN(Acknowledgement made, store_->ImportJob(std::move(job), key, last));
  if (!made.repeated) LogInfo(absl::StrCat("job ", made.job.id(), " is imported for ", owner));
  return made;
}

}  // namespace motes::server
