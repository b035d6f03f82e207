#include "client/cli/command/commands.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/command/job_files.h"
#include "client/cli/command/line_feed.h"
#include "client/cli/files/result_files.h"
#include "client/cli/terminal/reports.h"
#include "client/cli/terminal/summary.h"
#include "client/cli/text.h"
#include "proto/json.h"
#include "proto/origins.h"

namespace motes::cli {
namespace {

absl::Status WriteOut(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) {
    return absl::OkStatus();
  }
  return absl::DataLossError(absl::StrCat("cannot write the output: ", std::strerror(errno)));
}

v1::WatchJobRequest EventsOf(const std::string& job_id, int64_t after_event) {
  v1::WatchJobRequest request;
  request.set_job_id(job_id);
  request.set_after_event(after_event);
  return request;
}

absl::Status Outcome(const v1::Job& job) {
  if (job.state() == v1::JOB_STATE_FAILED) {
    return absl::AbortedError(absl::StrCat("job ", job.id(), " failed: ", job.error()));
  }
  if (job.state() == v1::JOB_STATE_CANCELLED) {
    return absl::AbortedError(absl::StrCat("job ", job.id(), " was cancelled"));
  }
  return absl::OkStatus();
}

}  // namespace

Commands::Commands(Invocation invocation, client::Client& client, ProgressDisplay& display)
    : invocation_(std::move(invocation)), client_(client), display_(display) {}

absl::Status Commands::Run(Inputs inputs) {
  const std::string& command = invocation_.command;
  if (absl::Status status = ImportFiles(inputs.spec); !status.ok()) return status;
  if (command == "export") return Export();
  if (command == "import") return Import();
  if (command == "check") return Check(std::move(inputs.spec));
  if (command == "list") return List();
  if (command == "watch" || command == "result") return Rejoin();
  if (command == "cancel") return Cancel();
  if (command == "finish") return Finish();
  if (command == "extend") return Extend();
  if (command == "append") {
    absl::Status status = PrepareOutOfJob();
    if (status.ok()) status = Append(std::move(inputs.spec));
    return status.ok() ? SaveAppended() : status;
  }
  if (command == "delete") return Delete();
  return Submit(std::move(inputs));
}

absl::Status Commands::ImportFiles(v1::JobSpec& spec) {
  const std::string& command = invocation_.command;
  if (command == "cancel" || command == "delete") return absl::OkStatus();
  std::vector<std::string*> jobs = EarlierJobs(spec);
  if (jobs.empty()) jobs.push_back(&invocation_.job_id);
  for (std::string* named : jobs) {
    if (!NamesJobFile(*named)) continue;
    const bool changes = command == "append";
    const absl::StatusOr<v1::Job> job = ImportFile(client_, *named, /*reuse=*/!changes);
    if (!job.ok()) return job.status();
    if (changes && !invocation_.server.local) display_.Say("Job " + job->id());
    if (changes && invocation_.out_directory.empty())
      display_.Say("The file stays as it is; --out writes one with the new rows.");
    *named = job->id();
  }
  return absl::OkStatus();
}

absl::Status Commands::Export() {
  if (absl::Status status = ExportFile(client_, invocation_.job_id, invocation_.archive_path);
      !status.ok())
    return status;
  return Print(v1::ExportJobResponse(),
               "Wrote " + Printable(Decode(invocation_.archive_path)) + "\n");
}

absl::Status Commands::Import() {
  absl::StatusOr<v1::Job> job = ImportFile(client_, invocation_.archive_path, /*reuse=*/false);
  if (!job.ok()) return job.status();
  job->clear_spec();
  return Print(*job, Printable(job->id()) + "\n");
}

absl::Status Commands::SaveAppended() {
  if (invocation_.out_directory.empty()) return absl::OkStatus();
  const absl::StatusOr<v1::Job> job = client_.GetJob(invocation_.job_id);
  const absl::StatusOr<v1::Result> result = job.ok() ? client_.GetResult(job->id()) : job.status();
  absl::Status status = result.ok() ? Save(*job, *result) : result.status();
  if (status.ok()) display_.Say(saved_);
  return status;
}

absl::Status Commands::Check(v1::JobSpec spec) {
  v1::CheckModelRequest request;
  request.mutable_model()->Swap(spec.mutable_model());
  if (spec.has_data()) request.mutable_data()->Swap(spec.mutable_data());
  request.mutable_files()->swap(*spec.mutable_files());
  const absl::StatusOr<v1::CheckModelResponse> check = client_.Check(std::move(request));
  if (!check.ok()) return check.status();
  const bool sound = check->errors().empty();
  absl::Status printed = Print(*check, sound ? DescribeCheck(*check) : "", check->warnings());
  return sound ? printed : absl::InvalidArgumentError(check->formatted_errors());
}

absl::Status Commands::Submit(Inputs inputs) {
  if (absl::Status status = PrepareOut(KindOf(inputs.spec), inputs.paths); !status.ok()) {
    return status;
  }
  submitting_ = true;
  const auto job = client_.Submit(std::move(inputs.spec), invocation_.request_id);
  return job.ok() ? Started(*job, 0) : job.status();
}

absl::Status Commands::PrepareOutOfJob() {
  if (invocation_.out_directory.empty()) return absl::OkStatus();
  const absl::StatusOr<v1::Job> job = client_.GetJob(invocation_.job_id);
  return job.ok() ? PrepareOut(job->kind(), {}) : job.status();
}

absl::Status Commands::Finish() {
  if (absl::Status status = PrepareOutOfJob(); !status.ok()) return status;
  const auto job = client_.Finish(invocation_.job_id);
  if (!job.ok()) return job.status();
  job_id_ = job->id();
  return client::HasEnded(*job) ? Report(*job) : Follow(*job, job->last_event());
}

absl::Status Commands::Extend() {
  if (absl::Status status = PrepareOutOfJob(); !status.ok()) return status;
  submitting_ = true;
  const auto job =
      client_.Extend(invocation_.job_id, invocation_.extension, invocation_.request_id);
  return job.ok() ? Started(*job, job->last_event()) : job.status();
}

absl::Status Commands::Append(v1::JobSpec spec) {
  v1::Data& data = *spec.mutable_data();
  if (!StreamsRows(invocation_)) return AppendChunk(spec, true);
  const absl::StatusOr<v1::Job> job = client_.GetJob(invocation_.job_id);
  if (!job.ok()) return job.status();
  data.set_file_name("<stdin>");
  const auto& columns = (data.columns().empty() ? job->spec().data() : data).columns();
  const bool by_position = std::any_of(columns.begin(), columns.end(), [](const auto& column) {
    return column.second.starts_with('@');
  });
  LineFeed feed(
      STDIN_FILENO, [this] { return client_.interrupted(); }, by_position);
  for (bool first = true;; first = false) {
    absl::StatusOr<std::string> chunk = feed.Next();
    if (!chunk.ok() || (chunk->empty() && !first)) return chunk.status();
    data.set_content(*std::move(chunk));
    if (absl::Status status = AppendChunk(spec, first); !status.ok()) return status;
  }
}

absl::Status Commands::AppendChunk(const v1::JobSpec& spec, bool first) {
  v1::AppendRowsRequest request;
  request.set_job_id(invocation_.job_id);
  *request.mutable_data() = spec.data();
  if (first) *request.mutable_files() = spec.files();
  request.set_request_id(invocation_.request_id);
  request.set_replace(invocation_.replace);
  // Within one stream, a line that comes again is another measurement.
  request.set_recognize_repeats(first && invocation_.request_id.empty());
  const absl::StatusOr<v1::AppendRowsResponse> response = client_.Append(std::move(request));
  if (!response.ok()) return response.status();
  if (!response->has_result()) return Outcome(response->job());
  if (response->repeated()) display_.Say("The job had these rows already, and is unchanged.");
  const v1::Result& result = response->result();
  google::protobuf::RepeatedPtrField<std::string> fresh;
  for (const std::string& warning : result.warnings()) {
    if (warnings_.insert(warning).second) *fresh.Add() = warning;
  }
  if (!invocation_.json)
    return Print(result, (first ? "" : "\n") + SummarizeAppended(result), fresh);
  for (const std::string& warning : fresh) display_.Say("Warning: " + warning);
  return WriteOut(ToJson(result, JsonLayout::kOneLine));
}

absl::Status Commands::Started(v1::Job job, int64_t after_event) {
  job_id_ = job.id();
  job.clear_spec();
  if (!invocation_.server.local && !invocation_.detach) display_.Say("Job " + job.id());
  if (!job.dashboard_url().empty()) display_.Say("Dashboard: " + job.dashboard_url());
  if (invocation_.detach) return Print(job, Printable(job.id()) + "\n");
  return Follow(job, after_event);
}

absl::Status Commands::Rejoin() {
  const absl::StatusOr<v1::Job> job = client_.GetJob(invocation_.job_id);
  if (!job.ok()) return job.status();
  job_id_ = job->id();
  if (invocation_.events) return PrintEvents();
  if (absl::Status status = PrepareOut(job->kind(), {}); !status.ok()) return status;
  if (invocation_.command == "watch" && !job->dashboard_url().empty())
    display_.Say("Dashboard: " + job->dashboard_url());
  return client::HasEnded(*job) ? Report(*job) : Follow(*job, job->last_event());
}

absl::Status Commands::PrintEvents() {
  absl::Status written;
  const auto job =
      client_.Watch(EventsOf(job_id_, invocation_.after_event), [&](const auto& batch) {
        for (const v1::Event& event : batch.events()) {
          written.Update(WriteOut(ToJson(event, JsonLayout::kOneLine)));
        }
        return written.ok();
      });
  written.Update(job.ok() ? Outcome(*job) : job.status());
  return written;
}

absl::Status Commands::Follow(const v1::Job& job, int64_t after_event) {
  v1::WatchJobRequest request = EventsOf(job.id(), after_event);
  request.set_progress_only(job.kind() != "fit" && job.kind() != "maximize");
  const auto start = std::chrono::steady_clock::now();
  const auto ended = client_.Watch(request, [&](const v1::WatchJobResponse& batch) {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    display_.Update(batch, elapsed.count());
    return true;
  });
  display_.Erase();
  return ended.ok() ? Report(*ended) : ended.status();
}

absl::Status Commands::Report(const v1::Job& job) {
  if (absl::Status outcome = Outcome(job); !outcome.ok()) return outcome;
  has_result_ = true;
  // A job that has succeeded has an error if its last extension or append was undone.
  if (job.has_error() && invocation_.command == "extend") return absl::AbortedError(job.error());
  if (job.has_error()) display_.Say("Note: " + Printable(job.error()));
  const absl::StatusOr<v1::Result> result = client_.GetResult(job.id());
  if (!result.ok()) return result.status();
  // The files come first, since a reader that closes the pipe ends this process.
  absl::Status status = Save(job, *result);
  status.Update(Print(*result, Summarize(*result), result->warnings()));
  if (status.ok() && !saved_.empty()) display_.Say(saved_);
  return status;
}

absl::Status Commands::Save(const v1::Job& job, const v1::Result& result) {
  if (invocation_.out_directory.empty()) return absl::OkStatus();
  const auto draws = [&](const std::function<void(const v1::Draws&)>& take) {
    int appends = 0;
    // Stops at the end of this result, even if someone has extended the job since.
    const auto take_batch = [&](const v1::WatchJobResponse& batch) {
      for (const v1::Event& event : batch.events()) {
        if (event.number() > job.last_event()) return false;
        // Appended rows put a fit's earlier draws out of date.
        appends += event.has_appended();
        if (event.has_draws() && appends == result.provenance().appended_size())
          take(event.draws());
      }
      return true;
    };
    return client_.Watch(EventsOf(job.id(), 0), take_batch).status();
  };
  auto names = WriteResultFiles(invocation_.out_directory, result, draws);
  if (!names.ok()) return names.status();
  absl::Status exported = ExportFile(client_, job.id(), invocation_.out_directory);
  if (exported.ok()) {
    names->emplace_back(kJobFileName);
  } else if (absl::IsResourceExhausted(exported) || absl::IsUnimplemented(exported)) {
    // That of an earlier job would be taken for this one's.
    std::error_code ignored;
    std::filesystem::remove(std::filesystem::path(invocation_.out_directory) / kJobFileName,
                            ignored);
    display_.Say(
        absl::StrCat("Note: ", kJobFileName, " is left out. ", Printable(exported.message())));
  } else {
    return exported;
  }
  saved_ = absl::StrCat("Wrote ", absl::StrJoin(*names, ", "), " in ", invocation_.out_directory);
  return absl::OkStatus();
}

absl::Status Commands::PrepareOut(const std::string& kind,
                                  const std::vector<std::string>& inputs) const {
  if (invocation_.out_directory.empty()) return absl::OkStatus();
  return PrepareDirectory(invocation_.out_directory, kind, inputs);
}

absl::Status Commands::List() {
  const absl::StatusOr<std::vector<v1::Job>> jobs = client_.ListJobs(invocation_.limit);
  if (!jobs.ok()) return jobs.status();
  v1::ListJobsResponse list;
  list.mutable_jobs()->Add(jobs->begin(), jobs->end());
  return Print(list, DescribeJobs(list));
}

absl::Status Commands::Cancel() {
  const absl::StatusOr<v1::Job> job = client_.Cancel(invocation_.job_id);
  if (!job.ok()) return job.status();
  if (job->has_error() && job->state() != v1::JOB_STATE_FAILED)
    return Print(*job, Printable(absl::StrCat("Job ", job->id(), ": ", job->error(), ".")) + "\n");
  const bool cancelled = job->state() == v1::JOB_STATE_CANCELLED;
  return Print(*job,
               absl::StrCat("Job ", Printable(job->id()), cancelled ? " is " : " had already ",
                            StateName(job->state()), ".\n"));
}

absl::Status Commands::Delete() {
  if (absl::Status status = client_.Delete(invocation_.job_id); !status.ok()) return status;
  return Print(v1::DeleteJobResponse(), "Job " + Printable(invocation_.job_id) + " is deleted.\n");
}

absl::Status Commands::Print(const google::protobuf::Message& message, const std::string& text,
                             const google::protobuf::RepeatedPtrField<std::string>& warnings) {
  if (invocation_.json) {
    for (const std::string& warning : warnings) display_.Say("Warning: " + warning);
    return WriteOut(ToJson(message));
  }
  // Here the warnings stay with the numbers that they qualify, wherever those are sent.
  std::string all = text;
  if (!warnings.empty() && !text.empty()) all += "\n";
  for (const std::string& warning : warnings) {
    all += Wrap("Warning: " + Printable(warning), TerminalAt(STDOUT_FILENO).columns) + "\n";
  }
  return WriteOut(all);
}

std::string Commands::CommandFor(const std::string& command) const {
  const ServerChoice& server = invocation_.server;
  std::string words = absl::StrCat("motes ", command, job_id_.empty() ? "" : " ", job_id_);
  for (const auto& [flag, value] : {std::pair("--server", server.address),
                                    {"--token-file", server.token_file},
                                    {"--tls-ca", server.tls_ca},
                                    {"--tls-cert", server.tls_cert},
                                    {"--tls-key", server.tls_key}}) {
    if (!value.empty()) absl::StrAppend(&words, " ", flag, " ", ShellWord(value));
  }
  return absl::StrCat(words, server.tls ? " --tls" : "", server.insecure ? " --insecure" : "");
}

std::string Commands::Advice(const absl::Status& error) const {
  const bool interrupted = absl::IsCancelled(error);
  const bool unreachable = absl::IsUnavailable(error);
  if (invocation_.server.local) {
    if (!submitting_ || !(interrupted || unreachable)) return "";
    return "The job has ended with its private server. For a job that goes on without this\n"
           "command, start motes-server and leave out --local.";
  }
  if (has_result_ && !absl::IsNotFound(error)) {
    return "The server keeps the result: " + CommandFor("result");
  }
  if (!job_id_.empty() && interrupted) {
    return absl::StrCat("The job goes on in the server.\n  To return to it: ", CommandFor("watch"),
                        "\n  To stop it:      ", CommandFor("cancel"));
  }
  if (!job_id_.empty() && unreachable) {
    return "The job goes on when the server is back. To return to it: " + CommandFor("watch");
  }
  if (unreachable && absl::StartsWith(error.message(), "no server")) {
    const bool could_be_local = invocation_.job_id.empty() && !invocation_.detach &&
                                invocation_.command != "list" && invocation_.command != "compare";
    return absl::StrCat(
        could_be_local ? "Add --local to run this on a private server. " : "",
        "To start a server, run motes-server;\nto use one elsewhere, give "
        "--server HOST:PORT or set MOTES_SERVER. If it has TLS, add --tls or --tls-ca.");
  }
  if (submitting_ && (interrupted || unreachable)) {
    return "The server may have taken the job. To see: " + CommandFor("list");
  }
  if (absl::IsNotFound(error) && !invocation_.job_id.empty() && job_id_.empty()) {
    return "To see the server's jobs: " + CommandFor("list");
  }
  return "";
}

}  // namespace motes::cli
