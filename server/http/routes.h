// Which path does what.

#ifndef SERVER_HTTP_ROUTES_H_
#define SERVER_HTTP_ROUTES_H_

#include <atomic>
#include <functional>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/http/messages.h"
#include "server/service/service.h"

namespace motes::server {

// Thread-safe. The service must outlive it.
class Routes {
 public:
  explicit Routes(Service& service);

  // Writes the response, unless there is an error.
  absl::Status Answer(Exchange& exchange);

  void CloseStreams() { closing_ = true; }

 private:
  using Handler = std::function<absl::Status(Exchange&)>;

  template <typename Request, typename Response>
  Handler Call(absl::StatusOr<Response> (Service::*function)(const std::string&, const Request&));
  absl::Status TakeUpload(Exchange& exchange);
  absl::Status SendExport(Exchange& exchange);

  Service& service_;
  std::atomic<bool> closing_ = false;
  // By path, with "ID" in place of a job's id, and then by method.
  std::map<std::string, std::map<std::string, Handler>> handlers_;
};

}  // namespace motes::server

#endif  // SERVER_HTTP_ROUTES_H_
