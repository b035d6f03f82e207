// The API's messages and errors as HTTP requests and responses.

#ifndef SERVER_HTTP_MESSAGES_H_
#define SERVER_HTTP_MESSAGES_H_

#include <chrono>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "google/protobuf/message.h"
#include "httplib.h"

namespace motes::server {

// How long a request may go without a byte before its sender counts as gone. That is long enough
// for TCP to recover from several losses in a row, or for a pipe to wait on a slow producer.
inline constexpr std::chrono::seconds kLongestRequestPause(60);

// A request whose body is still to be read, and its response.
struct Exchange {
  const httplib::Request& request;
  httplib::Response& response;
  const httplib::ContentReader* body = nullptr;
  std::string job_id;  // from the path
  std::string owner;   // once admitted
};

// Passes the body on in pieces, until `take` fails.
absl::Status ReadBody(Exchange& exchange, absl::FunctionRef<absl::Status(std::string_view)> take);

// Fills a message from the JSON body, the query and the job's id. A SubmitJobRequest may be given
// as its spec alone.
absl::Status ReadMessage(Exchange& exchange, google::protobuf::Message& message);

void WriteMessage(const google::protobuf::Message& message, httplib::Response& response);

// As {"error": {"code": 404, "status": "NOT_FOUND", "message": "..."}}.
void WriteError(const absl::Status& error, httplib::Response& response);

}  // namespace motes::server

#endif  // SERVER_HTTP_MESSAGES_H_
