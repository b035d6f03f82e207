#include "motes/client.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "absl/random/random.h"
#include "absl/strings/str_format.h"
#include "client/cpp/connection.h"
#include "proto/origins.h"
#include "proto/pages.h"

namespace motes::client {
namespace {

using Stub = Connection::Stub;

// Leaves room in a request for the largest model.
constexpr size_t kPartBytes = kMaxMessageBytes / 4;
constexpr int kJobsInAPage = 100;

template <typename Request, typename Response>
absl::StatusOr<Response> Call(Connection& connection,
                              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Response*),
                              const Request& request) {
  Response response;
  absl::Status status = connection.Call([&](Stub& stub, grpc::ClientContext& context) {
    return (stub.*method)(&context, request, &response);
  });
  if (!status.ok()) return status;
  return response;
}

template <typename Request>
Request About(const std::string& job_id) {
  Request request;
  request.set_job_id(job_id);
  return request;
}

template <typename Response>
absl::StatusOr<v1::Job> JobIn(const absl::StatusOr<Response>& response) {
  if (!response.ok()) return response.status();
  return response->job();
}

std::string OrNewId(const std::string& request_id) {
  if (!request_id.empty()) return request_id;
  absl::BitGen random;
  return absl::StrFormat("%016x%016x", random(), random());
}

// Sends `part(begin, end)` for consecutive ranges that cover [0, size), and at least one.
absl::StatusOr<v1::Dataset> UploadParts(
    Connection& connection, size_t size, size_t step,
    const std::function<v1::UploadDatasetRequest(size_t, size_t)>& part) {
  v1::UploadDatasetResponse response;
  absl::Status status = connection.Call([&](Stub& stub, grpc::ClientContext& context) {
    const auto writer = stub.UploadDataset(&context, &response);
    for (size_t begin = 0; begin == 0 || begin < size; begin += step) {
      if (!writer->Write(part(begin, begin + step))) break;
    }
    writer->WritesDone();
    return writer->Finish();
  });
  if (!status.ok()) return status;
  return response.dataset();
}

template <typename Column>
void CopyRows(const Column& from, size_t begin, size_t end, Column& to) {
  const size_t size = from.values_size();
  to.mutable_values()->Add(from.values().begin() + std::min(begin, size),
                           from.values().begin() + std::min(end, size));
}

v1::Table Rows(const v1::Table& table, size_t begin, size_t end) {
  v1::Table rows;
  for (const v1::Table::Column& from : table.columns()) {
    v1::Table::Column& to = *rows.add_columns();
    to.set_name(from.name());
    if (from.has_numbers()) CopyRows(from.numbers(), begin, end, *to.mutable_numbers());
    if (from.has_texts()) CopyRows(from.texts(), begin, end, *to.mutable_texts());
  }
  return rows;
}

// Leaves alone a column that the result does not have.
template <typename... Columns>
void Permute(const std::vector<int>& order, Columns*... columns) {
  const auto permute = [&](auto* column) {
    if (column->size() != order.size()) return;
    const auto before = *column;
    for (int row = 0; row < column->size(); ++row) (*column)[row] = before[order[row]];
  };
  (permute(columns), ...);
}

// Puts each group's rows together, in the order of Names.groups. Within a group they keep theirs.
void SortRowsByGroup(v1::Result& result) {
  std::map<std::string, size_t> ranks;
  for (const std::string& label : result.names().groups()) ranks.emplace(label, ranks.size());
  std::vector<int> order(result.groups_size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return ranks[result.groups(a)] < ranks[result.groups(b)]; });
  Permute(order, result.mutable_times(), result.mutable_dates(), result.mutable_groups(),
          result.mutable_ess(), result.mutable_log_likelihood_increments(),
          result.mutable_running_log_evidence());
  for (auto* map : {result.mutable_states(), result.mutable_predicted_states(),
                    result.mutable_observations(), result.mutable_running_parameters()}) {
    for (auto& [name, s] : *map) {
      Permute(order, s.mutable_mean(), s.mutable_sd(), s.mutable_lower_95(), s.mutable_lower_50(),
              s.mutable_median(), s.mutable_upper_50(), s.mutable_upper_95(), s.mutable_pit());
      for (auto& [level, quantile] : *s.mutable_quantiles())
        Permute(order, quantile.mutable_values());
      for (auto& [number, path] : *s.mutable_paths()) Permute(order, path.mutable_values());
      for (auto& [other, covariance] : *s.mutable_covariance())
        Permute(order, covariance.mutable_values());
    }
  }
}

}  // namespace

bool HasEnded(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.state() == v1::JOB_STATE_FAILED ||
         job.state() == v1::JOB_STATE_CANCELLED;
}

Client::Client(const std::string& address, Options options)
    : connection_(std::make_unique<Connection>(address, std::move(options))) {}

Client::~Client() = default;

absl::StatusOr<v1::Dataset> Client::Upload(absl::string_view content) {
  return UploadParts(*connection_, content.size(), kPartBytes, [&](size_t begin, size_t end) {
    v1::UploadDatasetRequest request;
    request.set_content(std::string(content.substr(begin, end - begin)));
    return request;
  });
}

absl::StatusOr<v1::Dataset> Client::Upload(const v1::Table& table) {
  int rows = 0;
  size_t widest_row = 1;
  for (const v1::Table::Column& column : table.columns()) {
    rows = std::max({rows, column.numbers().values_size(), column.texts().values_size()});
    size_t longest = 0;
    for (const std::string& text : column.texts().values()) {
      longest = std::max(longest, text.size());
    }
    widest_row += longest + sizeof(double);
  }
  const size_t step = std::max<size_t>(1, kPartBytes / widest_row);
  return UploadParts(*connection_, rows, step, [&](size_t begin, size_t end) {
    v1::UploadDatasetRequest request;
    *request.mutable_table() = Rows(table, begin, end);
    return request;
  });
}

absl::Status Client::UploadIfLarge(v1::Data& data, size_t most_inline) {
  if (data.ByteSizeLong() <= most_inline || data.has_dataset_id() ||
      data.source_case() == v1::Data::SOURCE_NOT_SET)
    return absl::OkStatus();
  const absl::StatusOr<v1::Dataset> dataset =
      data.has_table() ? Upload(data.table())
                       : Upload(data.has_text() ? data.text() : data.content());
  if (dataset.ok()) data.set_dataset_id(dataset->id());
  return dataset.status();
}

absl::Status Client::UploadEach(google::protobuf::Map<std::string, v1::Data>& files) {
  for (auto& [name, file] : files) {
    if (absl::Status status = UploadIfLarge(file, kPartBytes / files.size()); !status.ok())
      return status;
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::CheckModelResponse> Client::Check(v1::CheckModelRequest request) {
  if (request.has_data()) {
    if (absl::Status status = UploadIfLarge(*request.mutable_data(), kPartBytes); !status.ok())
      return status;
  }
  if (absl::Status status = UploadEach(*request.mutable_files()); !status.ok()) return status;
  return Call(*connection_, &Stub::CheckModel, request);
}

absl::StatusOr<v1::Job> Client::Submit(v1::JobSpec spec, const std::string& request_id) {
  if (spec.has_data()) {
    if (absl::Status status = UploadIfLarge(*spec.mutable_data(), kPartBytes); !status.ok())
      return status;
  }
  if (absl::Status status = UploadEach(*spec.mutable_files()); !status.ok()) return status;
  v1::SubmitJobRequest request;
  *request.mutable_spec() = std::move(spec);
  request.set_request_id(OrNewId(request_id));
  while (true) {
    absl::StatusOr<v1::Job> job = JobIn(Call(*connection_, &Stub::SubmitJob, request));
    const std::vector<std::string*> earlier = EarlierJobs(*request.mutable_spec());
    if (!absl::IsAborted(job.status()) || earlier.empty()) return job;
    for (const std::string* id : earlier) {
      if (job = Wait(*id); !job.ok()) return job;
    }
  }
}

absl::StatusOr<v1::Job> Client::GetJob(const std::string& job_id) {
  return JobIn(Call(*connection_, &Stub::GetJob, About<v1::GetJobRequest>(job_id)));
}

absl::StatusOr<std::vector<v1::Job>> Client::ListJobs(int limit) {
  std::vector<v1::Job> jobs;
  v1::ListJobsRequest request;
  while (std::ssize(jobs) < limit) {
    request.set_page_size(std::min(kJobsInAPage, limit - static_cast<int>(jobs.size())));
    const auto page = Call(*connection_, &Stub::ListJobs, request);
    if (!page.ok()) return page.status();
    jobs.insert(jobs.end(), page->jobs().begin(), page->jobs().end());
    if (page->next_page_token().empty()) break;
    request.set_page_token(page->next_page_token());
  }
  return jobs;
}

absl::StatusOr<v1::Job> Client::Watch(v1::WatchJobRequest request, const Watcher& watcher) {
  v1::Job job;
  absl::Status status = connection_->Call([&](Stub& stub, grpc::ClientContext& context) {
    const auto reader = stub.WatchJob(&context, request);
    bool wanted = true;
    for (v1::WatchJobResponse response; wanted && reader->Read(&response);) {
      connection_->NoteResponse();
      if (!response.events().empty()) request.set_after_event(response.events().rbegin()->number());
      job = response.job();
      wanted = watcher(response);
    }
    if (wanted) return reader->Finish();
    context.TryCancel();
    for (v1::WatchJobResponse unwanted; reader->Read(&unwanted);) {
    }
    reader->Finish();
    return grpc::Status::OK;
  });
  if (!status.ok()) return status;
  return job;
}

absl::StatusOr<v1::Job> Client::Wait(const std::string& job_id) {
  auto request = About<v1::WatchJobRequest>(job_id);
  request.set_progress_only(true);
  return Watch(request, [](const v1::WatchJobResponse&) { return true; });
}

absl::Status Client::AddPages(const std::string& job_id, std::string token, v1::Result& result) {
  auto request = About<v1::GetResultRequest>(job_id);
  do {
    request.set_page_token(token);
    const auto page = Call(*connection_, &Stub::GetResult, request);
    if (!page.ok()) return page.status();
    MergePage(page->result(), result);
    token = page->next_page_token();
  } while (!token.empty());
  return absl::OkStatus();
}

absl::StatusOr<v1::Result> Client::GetResult(const std::string& job_id) {
  while (true) {
    v1::Result result;
    const absl::Status status = AddPages(job_id, "", result);
    // If the job went on, the pages so far are of its old result.
    if (absl::IsAborted(status)) continue;
    if (!status.ok()) return status;
    if (!result.provenance().appended().empty()) SortRowsByGroup(result);
    return result;
  }
}

absl::StatusOr<v1::AppendRowsResponse> Client::Append(v1::AppendRowsRequest request) {
  if (absl::Status status = UploadIfLarge(*request.mutable_data(), kPartBytes); !status.ok())
    return status;
  if (absl::Status status = UploadEach(*request.mutable_files()); !status.ok()) return status;
  request.set_request_id(OrNewId(request.request_id()));
  for (std::optional<bool> repeated;;) {
    absl::StatusOr<v1::AppendRowsResponse> response =
        Call(*connection_, &Stub::AppendRows, request);
    absl::Status status = response.status();
    if (response.ok()) {
      response->set_repeated(repeated.emplace(repeated.value_or(response->repeated())));
      if (!response->next_page_token().empty())
        status =
            AddPages(request.job_id(), response->next_page_token(), *response->mutable_result());
      response->clear_next_page_token();
      const v1::Job& job = response->job();
      if (status.ok() &&
          (response->has_result() || (HasEnded(job) && job.state() != v1::JOB_STATE_SUCCEEDED)))
        return response;
    }
    if (!status.ok() && !absl::IsAborted(status)) return status;
    const absl::StatusOr<v1::Job> job = GetJob(request.job_id());
    if (!job.ok()) return job.status();
    auto watch = About<v1::WatchJobRequest>(request.job_id());
    watch.set_after_event(job->last_event());
    watch.set_progress_only(true);
    if (status = Watch(watch, [](const v1::WatchJobResponse&) { return true; }).status();
        !status.ok())
      return status;
  }
}

absl::StatusOr<v1::Job> Client::Cancel(const std::string& job_id) {
  return JobIn(Call(*connection_, &Stub::CancelJob, About<v1::CancelJobRequest>(job_id)));
}

absl::StatusOr<v1::Job> Client::Finish(const std::string& job_id) {
  return JobIn(Call(*connection_, &Stub::FinishJob, About<v1::FinishJobRequest>(job_id)));
}

absl::StatusOr<v1::Job> Client::Extend(const std::string& job_id, const v1::Extension& extension,
                                       const std::string& request_id) {
  auto request = About<v1::ExtendJobRequest>(job_id);
  *request.mutable_extension() = extension;
  request.set_request_id(OrNewId(request_id));
  return JobIn(Call(*connection_, &Stub::ExtendJob, request));
}

absl::StatusOr<std::string> Client::Export(const std::string& job_id) {
  while (true) {
    std::string bytes;
    const absl::Status status = connection_->Call([&](Stub& stub, grpc::ClientContext& context) {
      bytes.clear();
      const auto reader = stub.ExportJob(&context, About<v1::ExportJobRequest>(job_id));
      for (v1::ExportJobResponse part; reader->Read(&part);) bytes += part.content();
      return reader->Finish();
    });
    if (status.ok()) return bytes;
    if (!absl::IsAborted(status)) return status;
    if (const absl::StatusOr<v1::Job> job = Wait(job_id); !job.ok()) return job.status();
  }
}

absl::StatusOr<v1::Job> Client::Import(absl::string_view file, bool reuse) {
  const absl::StatusOr<v1::Dataset> dataset = Upload(file);
  if (!dataset.ok()) return dataset.status();
  v1::ImportJobRequest request;
  request.set_dataset_id(dataset->id());
  request.set_reuse(reuse);
  if (!reuse) request.set_request_id(OrNewId(""));
  return JobIn(Call(*connection_, &Stub::ImportJob, request));
}

absl::Status Client::Delete(const std::string& job_id) {
  int attempts = 0;
  absl::Status status = connection_->Call([&](Stub& stub, grpc::ClientContext& context) {
    ++attempts;
    v1::DeleteJobResponse response;
    return stub.DeleteJob(&context, About<v1::DeleteJobRequest>(job_id), &response);
  });
  // An earlier attempt may have done it, and only its answer been lost.
  return absl::IsNotFound(status) && attempts > 1 ? absl::OkStatus() : status;
}

void Client::Interrupt() {
  interrupted_ = true;
  connection_->Interrupt();
}

}  // namespace motes::client
