#include "server/http/messages.h"

#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/job/text.h"
#include "core/status_macros.h"
#include "motes/v1/service.pb.h"
#include "proto/json.h"
#include "proto/json_reader.h"

namespace motes::server {
namespace {

using nlohmann::json;

constexpr size_t kMaxBodyBytes = size_t{64} << 20;
// With its charset named, the library leaves it uncompressed; its Brotli takes seconds.
constexpr char kJson[] = "application/json; charset=utf-8";

// As Google's APIs map them, except that a job in the wrong state is a 409 Conflict.
int HttpStatus(absl::StatusCode code) {
  using enum absl::StatusCode;
  switch (code) {
    case kInvalidArgument:
    case kOutOfRange:
      return 400;
    case kUnauthenticated:
      return 401;
    case kPermissionDenied:
      return 403;
    case kNotFound:
      return 404;
    case kUnimplemented:
      return 405;
    case kAlreadyExists:
    case kAborted:
    case kFailedPrecondition:
      return 409;
    case kResourceExhausted:
      return 429;
    case kUnavailable:
      return 503;
    default:
      return 500;
  }
}

absl::StatusOr<json> ReadDocument(Exchange& exchange) {
  std::string text;
  RETURN_IF_ERROR(ReadBody(exchange, [&](std::string_view piece) {
    if (text.append(piece).size() <= kMaxBodyBytes) return absl::OkStatus();
    return absl::ResourceExhaustedError(
        "the request is larger than 64 MiB; send its data to /v1/datasets");
  }));
  if (text.empty()) return json::object();
  ASSIGN_OR_RETURN(json document, ParseDocument(text));
  if (!document.is_object())
    return absl::InvalidArgumentError("the JSON must be an object, in curly brackets");
  return document;
}

}  // namespace

absl::Status ReadBody(Exchange& exchange, absl::FunctionRef<absl::Status(std::string_view)> take) {
  const httplib::Request& request = exchange.request;
  const httplib::ContentReader* reader = std::exchange(exchange.body, nullptr);
  if (reader == nullptr ||
      !(request.has_header("Content-Length") || request.has_header("Transfer-Encoding")))
    return absl::OkStatus();
  if (request.is_multipart_form_data())
    return absl::InvalidArgumentError(
        "send the body as it is, not as a form: curl --data-binary @FILE");
  absl::Status status;
  const bool whole = (*reader)([&](const char* data, size_t size) {
    return (status = take({data, size})).ok();
  });
  if (whole || !status.ok()) return status;
  return absl::InvalidArgumentError(absl::StrCat("the request's body was cut short, or paused for ",
                                                 kLongestRequestPause.count(), " seconds"));
}

absl::Status ReadMessage(Exchange& exchange, google::protobuf::Message& message) {
  ASSIGN_OR_RETURN(json document, ReadDocument(exchange));
  const google::protobuf::Descriptor* type = message.GetDescriptor();
  if (type == v1::SubmitJobRequest::descriptor() && !document.contains("spec"))
    document = json{{"spec", std::move(document)}};
  httplib::Params given = exchange.request.params;
  if (!exchange.job_id.empty()) given.emplace("job_id", exchange.job_id);
  for (const auto& [name, text] : given) {
    const std::string key = Sendable(name);
    const json value = Sendable(text);
    if (document.contains(key) && document[key] != value)
      return absl::InvalidArgumentError("'" + key + "' is given twice");
    document[key] = value;
  }
  return FromJson(document, message);
}

void WriteMessage(const google::protobuf::Message& message, httplib::Response& response) {
  response.status = 200;
  response.set_content(ToJson(message), kJson);
}

void WriteError(const absl::Status& error, httplib::Response& response) {
  response.status = HttpStatus(error.code());
  if (absl::IsUnauthenticated(error)) response.set_header("WWW-Authenticate", "Bearer");
  const json fields = {{"code", response.status},
                       {"status", absl::StatusCodeToString(error.code())},
                       {"message", Sendable(std::string(error.message()))}};
  response.set_content(json{{"error", fields}}.dump(2) + "\n", kJson);
}

}  // namespace motes::server
