// Serves a Service over HTTP: the API as JSON, the metrics and the dashboard.

#ifndef SERVER_HTTP_SERVER_H_
#define SERVER_HTTP_SERVER_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/service/tls.h"

namespace motes::server {

class Service;

struct HttpOptions {
  std::string address;  // HOST:PORT, where port 0 picks a free one
  std::vector<std::string> allowed_hosts;
  std::vector<std::string> allowed_origins;
};

class HttpServer {
 public:
  // A port in use is FailedPrecondition. The service must outlive the server.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const HttpOptions& options,
                                                           Service& service, const TlsFiles& tls);

  // Ends the streams, and lets other calls finish.
  virtual ~HttpServer() = default;

  // Of the dashboard, as in "http://127.0.0.1:8080/".
  virtual const std::string& url() const = 0;
};

}  // namespace motes::server

#endif  // SERVER_HTTP_SERVER_H_
