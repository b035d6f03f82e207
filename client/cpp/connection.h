// A channel to one server that repeats calls until they get through. Private to the library.
#ifndef CLIENT_CPP_CONNECTION_H_
#define CLIENT_CPP_CONNECTION_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "grpcpp/channel.h"
#include "motes/client_options.h"
#include "motes/v1/service.grpc.pb.h"

namespace motes::client {

class Connection {
 public:
  using Stub = v1::MotesService::Stub;
  using Attempt = std::function<grpc::Status(Stub&, grpc::ClientContext&)>;

  Connection(const std::string& address, Options options);

  // Makes the attempt, and again whenever the connection fails, so it must be safe to repeat.
  absl::Status Call(const Attempt& attempt);

  // A long attempt calls this on each response, so that every outage gets the whole timeout.
  void NoteResponse();

  // Thread-safe.
  void Interrupt();

 private:
  bool Connect();
  grpc::Status Try(const Attempt& attempt);
  // Waits a little for the server. False if it has been away too long.
  bool AwaitReturn(const std::string& outage);

  const std::string address_;
  const Options options_;
  const std::shared_ptr<grpc::Channel> channel_;
  const std::unique_ptr<Stub> stub_;
  bool has_connected_ = false;
  bool has_responded_ = false;  // to the current attempt
  std::optional<absl::Time> lost_at_;

  absl::Mutex mutex_;
  absl::Notification interrupted_;
  grpc::ClientContext* current_call_ ABSL_GUARDED_BY(mutex_) = nullptr;
};

}  // namespace motes::client

#endif  // CLIENT_CPP_CONNECTION_H_
