#include "server/rpc/server.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <fstream>
#include <mutex>
#include <optional>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "grpc/health/v1/health.pb.h"
#include "motes/v1/service.grpc.pb.h"
#include "server/jobs/contain.h"
#include "server/jobs/log.h"
#include "server/rpc/call_queue.h"
#include "server/rpc/status.h"
#include "server/rpc/streams.h"
#include "server/service/address.h"
#include "server/service/caller.h"

namespace motes::server {
namespace {

using Context = grpc::CallbackServerContext;
using Reactor = grpc::ServerUnaryReactor;

constexpr int kThreadsPerQueue = 4;
constexpr std::chrono::seconds kGrace(1);
constexpr int kLeastPingMilliseconds = 5000;

std::string AuthorizationOf(const Context& context) {
  const auto& headers = context.client_metadata();
  const auto found = headers.find("authorization");
  return found == headers.end() ? "" : std::string(found->second.data(), found->second.size());
}

class Handlers final : public v1::MotesService::CallbackService {
 public:
  explicit Handlers(server::Service& service) : service_(service) {}

  void CloseWatches() { watches_.Close(); }

// Answers a unary call by the Service function of the same name, on a thread of `queue`.
#define MOTES_UNARY(Call, queue)                                                                  \
  Reactor* Call(Context* context, const v1::Call##Request* request, v1::Call##Response* response) \
      override {                                                                                  \
    return Answer(queue, &server::Service::Call, context, request, response);                     \
  }
  MOTES_UNARY(CheckModel, slow_)
  MOTES_UNARY(SubmitJob, slow_)
  MOTES_UNARY(GetJob, quick_)
  MOTES_UNARY(ListJobs, quick_)
  MOTES_UNARY(CancelJob, quick_)
  MOTES_UNARY(FinishJob, slow_)
  MOTES_UNARY(ExtendJob, slow_)
  MOTES_UNARY(AppendRows, waiting_)
  MOTES_UNARY(ImportJob, slow_)
  MOTES_UNARY(DeleteJob, quick_)
  MOTES_UNARY(GetResult, quick_)
  MOTES_UNARY(GetData, slow_)
  MOTES_UNARY(GetPrior, slow_)
#undef MOTES_UNARY

  grpc::ServerReadReactor<v1::UploadDatasetRequest>* UploadDataset(
      Context* context, v1::UploadDatasetResponse* response) override {
    return StartUpload(Admit(*context), *context, *response, service_, slow_);
  }

  grpc::ServerWriteReactor<v1::ExportJobResponse>* ExportJob(
      Context* context, const v1::ExportJobRequest* request) override {
    return StartExport(Admit(*context), *request, service_, slow_);
  }

  grpc::ServerWriteReactor<v1::WatchJobResponse>* WatchJob(
      Context* context, const v1::WatchJobRequest* request) override {
    return watches_.Start(Admit(*context), AuthorizationOf(*context), *request);
  }

 private:
  absl::StatusOr<std::string> Admit(const Context& context) {
    return Contain([&] { return service_.Admit(AuthorizationOf(context)); });
  }

  template <typename Request, typename Response>
  Reactor* Answer(CallQueue& queue,
                  absl::StatusOr<Response> (server::Service::*function)(const std::string&,
                                                                        const Request&),
                  Context* context, const Request* request, Response* response) {
    Reactor* reactor = context->DefaultReactor();
    const auto finish = [reactor, this,
                         start = std::chrono::steady_clock::now()](const absl::Status& status) {
      service_.metrics().NoteCall(Request::descriptor()->name(), "grpc", status.code(), start);
      reactor->Finish(ToGrpc(status));
    };
    const absl::StatusOr<std::string> owner = Admit(*context);
    if (!owner.ok()) {
      finish(owner.status());
      return reactor;
    }
    queue.Post(
        [=, this] {
          finish(Contain([&]() -> absl::Status {
            if (context->IsCancelled()) return absl::CancelledError("the client has gone");
            const Caller caller([context] { return context->IsCancelled(); });
            ASSIGN_OR_RETURN(*response, (service_.*function)(*owner, *request));
            return absl::OkStatus();
          }));
        },
        *owner);
    return reactor;
  }

  server::Service& service_;
  // Reading a large file never holds up a cancellation or a watch.
  CallQueue quick_{kThreadsPerQueue};
  CallQueue slow_{4 * kThreadsPerQueue, /*threads_each=*/kThreadsPerQueue};
  CallQueue waiting_{4 * kThreadsPerQueue};  // for calls that mostly wait on a worker
  WatchStreams watches_{service_, quick_};
};

void SetUpGrpc() {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  // Reflection describes only the files whose generated code is linked into the program.
  google::protobuf::LinkMessageReflection<grpc::health::v1::HealthCheckRequest>();
  gpr_set_log_function([](gpr_log_func_args* entry) { LogDebug(entry->message); });
}

std::string ContentOf(const std::string& path) {
  std::ostringstream content;
  content << std::ifstream(path).rdbuf();
  return content.str();
}

std::shared_ptr<grpc::ServerCredentials> CredentialsOf(const TlsFiles& tls) {
  if (!tls.on()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options;
  options.pem_key_cert_pairs.push_back({ContentOf(tls.key), ContentOf(tls.certificate)});
  if (!tls.client_ca.empty()) {
    options.pem_root_certs = ContentOf(tls.client_ca);
    options.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(options);
}

class GrpcServer final : public RpcServer {
 public:
  // With no service, it serves only health checks.
  explicit GrpcServer(Service* service) {
    static std::once_flag once;
    std::call_once(once, SetUpGrpc);
    if (service != nullptr) handlers_.emplace(*service);
  }

  ~GrpcServer() override {
    if (server_ == nullptr) return;
    server_->GetHealthCheckService()->Shutdown();
    if (handlers_) handlers_->CloseWatches();
    server_->Shutdown(std::chrono::system_clock::now() + kGrace);
  }

  absl::Status Listen(const std::string& address, const TlsFiles& tls) {
    ASSIGN_OR_RETURN(const Address parsed, ParseAddress(address, "127.0.0.1:50051"));
    grpc::ServerBuilder builder;
    int port = 0;
    builder.AddListeningPort(address, CredentialsOf(tls), &port);
    // Otherwise a second server would bind the same port, and take half the calls.
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    // A client may ping to learn that a quiet watch is still alive.
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                               kLeastPingMilliseconds);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
    if (handlers_) builder.RegisterService(&*handlers_);
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) {
      return absl::FailedPreconditionError(
          absl::StrCat("cannot listen on ", address,
                       ": the port is in use or the address is not this machine's; choose another ",
                       handlers_ ? "--listen" : "--health"));
    }
    SetServing(handlers_.has_value());
    server_->GetHealthCheckService()->SetServingStatus("liveness", true);
    address_ = absl::StrCat(parsed.host, ":", port);
    return absl::OkStatus();
  }

  void SetServing(bool serving) override {
    for (const char* service : {"", v1::MotesService::service_full_name()})
      server_->GetHealthCheckService()->SetServingStatus(service, serving);
  }

  const std::string& address() const override { return address_; }

 private:
  std::optional<Handlers> handlers_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const std::string& address,
                                                            Service& service, const TlsFiles& tls) {
  if (tls.on()) RETURN_IF_ERROR(CheckTls(tls));
  auto server = std::make_unique<GrpcServer>(&service);
  RETURN_IF_ERROR(server->Listen(address, tls));
  return server;
}

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::StartHealth(const std::string& address) {
  auto server = std::make_unique<GrpcServer>(nullptr);
  RETURN_IF_ERROR(server->Listen(address, {}));
  return server;
}

}  // namespace motes::server
