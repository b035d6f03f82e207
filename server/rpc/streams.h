// The reactors of the streaming calls. Each deletes itself when its call is over.
#ifndef SERVER_RPC_STREAMS_H_
#define SERVER_RPC_STREAMS_H_

#include <grpcpp/server_context.h>
#include <grpcpp/support/server_callback.h>

#include <mutex>
#include <set>

#include "server/rpc/call_queue.h"
#include "server/service/service.h"

namespace motes::server {

// `owner` is what Service::Admit made of the call, here and below.
grpc::ServerReadReactor<v1::UploadDatasetRequest>* StartUpload(
    const absl::StatusOr<std::string>& owner, grpc::CallbackServerContext& context,
    v1::UploadDatasetResponse& response, Service& service, CallQueue& queue);

grpc::ServerWriteReactor<v1::ExportJobResponse>* StartExport(
    const absl::StatusOr<std::string>& owner, const v1::ExportJobRequest& request, Service& service,
    CallQueue& queue);

// The watches under way. Each has at most one response in flight, and reads the next from the store
// only when its client has taken that one.
class WatchStreams {
 public:
  WatchStreams(Service& service, CallQueue& queue) : service_(service), queue_(queue) {}

  grpc::ServerWriteReactor<v1::WatchJobResponse>* Start(const absl::StatusOr<std::string>& owner,
                                                        const std::string& authorization,
                                                        const v1::WatchJobRequest& request);

  // Ends every stream, present and future, as UNAVAILABLE: its client should come back.
  void Close();

 private:
  class Stream;

  Service& service_;
  CallQueue& queue_;
  std::mutex mutex_;
  std::set<Stream*> streams_;
  bool closed_ = false;
};

}  // namespace motes::server

#endif  // SERVER_RPC_STREAMS_H_
