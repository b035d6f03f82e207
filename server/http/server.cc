#include "server/http/server.h"

#include <sys/socket.h>

#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <string_view>
#include <thread>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/http/guard.h"
#include "server/http/messages.h"
#include "server/http/routes.h"
#include "server/jobs/contain.h"
#include "server/service/address.h"

namespace motes::server {
namespace {

constexpr int kMostConnections = 8192;
constexpr size_t kMostDiscardedBytes = size_t{64} << 20;
constexpr char kContentPolicy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src "
    "'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for "
    "'script'";

// A thread for each connection, since a stream holds its own for as long as the job runs.
class Connections final : public httplib::TaskQueue {
 public:
  // Later releases of the library return a bool.
  using Taken = decltype(std::declval<httplib::TaskQueue>().enqueue({}));

  Taken enqueue(std::function<void()> serve) override {
    std::unique_lock lock(mutex_);
    ended_.wait(lock, [&] { return open_ < kMostConnections; });
    try {
      std::thread([this, serve] {
        Contain([&] { return serve(), absl::OkStatus(); }).IgnoreError();
        const std::lock_guard ending(mutex_);
        --open_;
        ended_.notify_all();
      }).detach();
      ++open_;
    } catch (const std::system_error&) {
      lock.unlock();
      serve();
    }
    return static_cast<Taken>(true);
  }

  void shutdown() override {
    std::unique_lock lock(mutex_);
    ended_.wait(lock, [&] { return open_ == 0; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable ended_;
  int open_ = 0;
};

std::unique_ptr<httplib::Server> NewServer(const TlsFiles& tls) {
  if (!tls.on()) return std::make_unique<httplib::Server>();
  return std::make_unique<httplib::SSLServer>(
      [&](SSL_CTX& context) { return LoadTls(tls, context).ok(); });
}

class Listener final : public HttpServer {
 public:
  Listener(const Address& address, const HttpOptions& options, Service& service,
           const TlsFiles& tls)
      : guard_(address.host, options.allowed_hosts, options.allowed_origins),
        routes_(service),
        held_(NewServer(tls)),
        url_(tls.on() ? "https://" : "http://") {
    server_.new_task_queue = [] { return new Connections; };
    // The library's default would let a second server share the port.
    server_.set_socket_options([this](int socket) {
      const int yes = 1;
      setsockopt(socket_ = socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
    });
    server_.set_tcp_nodelay(true);
    // Otherwise the unread body of a refused request could pass for the next request.
    server_.set_keep_alive_max_count(1);
    server_.set_keep_alive_timeout(2);
    server_.set_read_timeout(kLongestRequestPause);
    server_.set_default_headers({{"Content-Security-Policy", kContentPolicy},
                                 {"X-Content-Type-Options", "nosniff"},
                                 {"Referrer-Policy", "same-origin"},
                                 {"Cache-Control", "no-store"}});
    server_.set_pre_routing_handler(
        [this](const httplib::Request& request, httplib::Response& response) {
          // No response is served in parts, and the library has no switch for that.
          const_cast<httplib::Request&>(request).ranges.clear();
          if (request.method == "POST") return httplib::Server::HandlerResponse::Unhandled;
          Answer({request, response});
          return httplib::Server::HandlerResponse::Handled;
        });
    server_.Post(".*", [this](const httplib::Request& request, httplib::Response& response,
                              const httplib::ContentReader& body) {
      Answer({request, response, &body});
    });
  }

  ~Listener() override {
    if (!thread_.joinable()) return;
    routes_.CloseStreams();
    while (!server_.is_running() && !stopped_) std::this_thread::yield();
    server_.stop();
    thread_.join();
  }

  absl::Status Listen(const Address& address, const HttpOptions& options) {
    const std::string host = address.host.starts_with('[')
                                 ? address.host.substr(1, address.host.size() - 2)
                                 : address.host;
    const int port = address.port == 0                          ? server_.bind_to_any_port(host)
                     : server_.bind_to_port(host, address.port) ? address.port
                                                                : -1;
    if (port < 0) {
      return absl::FailedPreconditionError(absl::StrCat(
          "cannot serve HTTP on ", options.address,
          ": the port is in use or the address is not this machine's; choose another --http"));
    }
    listen(socket_,
           SOMAXCONN);  // the library's backlog of 5 is less than one page asks for at once
    const std::string name = !IsWildcard(address.host)       ? address.host
                             : options.allowed_hosts.empty() ? "localhost"
                                                             : options.allowed_hosts[0];
    url_ += ParseAddress(name, "").ok() ? name + "/" : absl::StrCat(name, ":", port, "/");
    thread_ = std::thread([this] {
      server_.listen_after_bind();
      stopped_ = true;
    });
    return absl::OkStatus();
  }

  const std::string& url() const override { return url_; }

 private:
  void Answer(Exchange exchange) {
    const httplib::Request& request = exchange.request;
    const absl::Status status = Contain([&] {
      std::optional<std::string> origin;
      if (request.has_header("Origin")) origin = request.get_header_value("Origin");
      RETURN_IF_ERROR(guard_.Check(request.get_header_value("Host"), origin));
      if (origin) exchange.response.set_header("Access-Control-Allow-Origin", *origin);
      return routes_.Answer(exchange);
    });
    if (status.ok()) return;
    // A client that is still sending would not hear the error.
    size_t discarded = 0;
    ReadBody(exchange, [&](std::string_view piece) {
      return (discarded += piece.size()) < kMostDiscardedBytes ? absl::OkStatus() : status;
    }).IgnoreError();
    WriteError(status, exchange.response);
  }

  const Guard guard_;
  Routes routes_;
  const std::unique_ptr<httplib::Server> held_;
  httplib::Server& server_ = *held_;
  int socket_ = -1;
  std::string url_;
  std::atomic<bool> stopped_ = false;
  std::thread thread_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const HttpOptions& options,
                                                              Service& service,
                                                              const TlsFiles& tls) {
  if (tls.on()) RETURN_IF_ERROR(CheckTls(tls));
  ASSIGN_OR_RETURN(const Address address, ParseAddress(options.address, "127.0.0.1:8080"));
  auto server = std::make_unique<Listener>(address, options, service, tls);
  RETURN_IF_ERROR(server->Listen(address, options));
  return server;
}

}  // namespace motes::server
