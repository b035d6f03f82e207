#include "server/http/routes.h"

#include <chrono>
#include <memory>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "server/http/assets.h"
#include "server/http/connection.h"
#include "server/http/events.h"
#include "server/service/caller.h"

namespace motes::server {
namespace {

constexpr std::string_view kJobs = "/v1/jobs/";

// Takes a job's id out of the path.
std::string PatternOf(Exchange& exchange) {
  std::string path = exchange.request.path;
  if (!path.starts_with(kJobs)) return path;
  exchange.job_id = path.substr(kJobs.size(), path.find('/', kJobs.size()) - kJobs.size());
  return exchange.job_id.empty() ? path : path.replace(kJobs.size(), exchange.job_id.size(), "ID");
}

}  // namespace

template <typename Request, typename Response>
Routes::Handler Routes::Call(absl::StatusOr<Response> (Service::*function)(const std::string&,
                                                                           const Request&)) {
  return [this, function](Exchange& exchange) {
    Request request;
    RETURN_IF_ERROR(ReadMessage(exchange, request));
    const auto start = std::chrono::steady_clock::now();
    Connection connection(exchange.request.remote_addr, exchange.request.remote_port);
    const Caller caller([&] { return connection.Closed(); });
    const absl::StatusOr<Response> response = (service_.*function)(exchange.owner, request);
    service_.metrics().NoteCall(Request::descriptor()->name(), "http", response.status().code(),
                                start);
    if (response.ok()) WriteMessage(*response, exchange.response);
    return response.status();
  };
}

Routes::Routes(Service& service) : service_(service) {
  handlers_ = {
      {"/v1/check", {{"POST", Call(&Service::CheckModel)}}},
      {"/v1/import", {{"POST", Call(&Service::ImportJob)}}},
      {"/v1/jobs", {{"GET", Call(&Service::ListJobs)}, {"POST", Call(&Service::SubmitJob)}}},
      {"/v1/jobs/ID", {{"GET", Call(&Service::GetJob)}, {"DELETE", Call(&Service::DeleteJob)}}},
      {"/v1/jobs/ID/cancel", {{"POST", Call(&Service::CancelJob)}}},
      {"/v1/jobs/ID/finish", {{"POST", Call(&Service::FinishJob)}}},
      {"/v1/jobs/ID/extend", {{"POST", Call(&Service::ExtendJob)}}},
      {"/v1/jobs/ID/append", {{"POST", Call(&Service::AppendRows)}}},
      {"/v1/jobs/ID/result", {{"GET", Call(&Service::GetResult)}}},
      {"/v1/jobs/ID/data", {{"GET", Call(&Service::GetData)}}},
      {"/v1/jobs/ID/prior", {{"GET", Call(&Service::GetPrior)}}},
  };
  handlers_["/v1/jobs/ID/events"]["GET"] = [this](Exchange& exchange) {
    return StreamEvents(service_, closing_, exchange);
  };
  handlers_["/v1/jobs/ID/export"]["GET"] = [this](Exchange& exchange) {
    return SendExport(exchange);
  };
  handlers_["/v1/datasets"]["POST"] = [this](Exchange& exchange) { return TakeUpload(exchange); };
  handlers_["/metrics"]["GET"] = [this](Exchange& exchange) {
    const absl::StatusOr<std::string> text = service_.ReportMetrics(exchange.owner);
    if (text.ok()) exchange.response.set_content(*text, "text/plain; version=0.0.4; charset=utf-8");
    return text.status();
  };
  for (const Asset& asset : DashboardAssets()) {
    handlers_[asset.route]["GET"] = [asset](Exchange& exchange) {
      exchange.response.set_content(asset.content.data(), asset.content.size(), asset.content_type);
      return absl::OkStatus();
    };
  }
}

absl::Status Routes::Answer(Exchange& exchange) {
  const httplib::Request& request = exchange.request;
  const auto route = handlers_.find(PatternOf(exchange));
  if (route == handlers_.end())
    return absl::NotFoundError("there is nothing at " + request.path +
                               "; the API is under /v1/jobs");
  // The dashboard's files are no secret, and a browser's OPTIONS never bears a token.
  if ((route->first.starts_with("/v1/") || route->first == "/metrics") &&
      request.method != "OPTIONS") {
    ASSIGN_OR_RETURN(exchange.owner, service_.Admit(request.get_header_value("Authorization")));
  }
  const auto handler = route->second.find(request.method == "HEAD" ? "GET" : request.method);
  if (handler != route->second.end()) return handler->second(exchange);
  const std::string allowed = absl::StrJoin(
      route->second, ", ", [](std::string* text, const auto& entry) { *text += entry.first; });
  exchange.response.set_header("Allow", allowed);
  if (request.method != "OPTIONS")
    return absl::UnimplementedError(absl::StrCat(request.path, " takes ", allowed));
  exchange.response.set_header("Access-Control-Allow-Methods", allowed);
  exchange.response.set_header("Access-Control-Allow-Headers",
                               "Authorization, Content-Type, Last-Event-ID");
  return absl::OkStatus();
}

absl::Status Routes::SendExport(Exchange& exchange) {
  v1::ExportJobRequest request;
  RETURN_IF_ERROR(ReadMessage(exchange, request));
  ASSIGN_OR_RETURN(Service::Export made, service_.ExportJob(exchange.owner, request));
  const auto file = std::make_shared<const Service::Export>(std::move(made));
  exchange.response.status = 200;
  exchange.response.set_header("Content-Disposition", "attachment; filename=job.motes");
  exchange.response.set_content_provider(
      file->bytes.size(), "application/octet-stream",
      [file](size_t offset, size_t length, httplib::DataSink& sink) {
        return sink.write(file->bytes.data() + offset, length);
      });
  return absl::OkStatus();
}

absl::Status Routes::TakeUpload(Exchange& exchange) {
  if (!exchange.request.params.empty())
    return absl::InvalidArgumentError(
        "an upload takes no query: how to read it belongs to the job's data");
  ASSIGN_OR_RETURN(Upload upload, service_.StartUpload(exchange.owner));
  v1::UploadDatasetRequest part;
  RETURN_IF_ERROR(ReadBody(exchange, [&](std::string_view piece) {
    part.set_content(piece.data(), piece.size());
    return upload.Add(part);
  }));
  ASSIGN_OR_RETURN(const v1::UploadDatasetResponse response, service_.UploadDataset(upload));
  WriteMessage(response, exchange.response);
  return absl::OkStatus();
}

}  // namespace motes::server
