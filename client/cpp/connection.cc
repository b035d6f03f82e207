#include "client/cpp/connection.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "grpcpp/create_channel.h"

namespace motes::client {
namespace {

// No wait is longer, so that an interruption is felt at once.
constexpr absl::Duration kPollInterval = absl::Milliseconds(100);
// For an address that neither accepts nor refuses.
constexpr absl::Duration kHandshakeTimeout = absl::Seconds(10);
// Pings find a connection that died in silence. Servers allow one in five minutes by default.
constexpr absl::Duration kPingInterval = absl::Seconds(310);

int Milliseconds(absl::Duration time) { return static_cast<int>(absl::ToInt64Milliseconds(time)); }

bool IsLoopback(const std::string& address) {
  const bool numeric = address.find_first_not_of("0123456789.:") == std::string::npos;
  return (numeric && absl::StartsWith(address, "127.")) ||
         absl::StartsWith(address, "localhost:") || absl::StartsWith(address, "[::1]");
}

absl::Status CheckToken(const std::string& address, const Credentials& credentials) {
  if (!std::ranges::all_of(credentials.token, absl::ascii_isgraph))
    return absl::InvalidArgumentError("the token has a space or a character that no token has");
  if (credentials.token.empty() || credentials.uses_tls() || credentials.insecure ||
      IsLoopback(address))
    return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("the token would go to ", address,
                   " unencrypted; give --tls or --tls-ca, or else --insecure"));
}

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address, const Credentials& given) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, Milliseconds(kPollInterval));
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, Milliseconds(absl::Seconds(1)));
  // Despite its name, this one limits how long an attempt to connect may take.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, Milliseconds(kHandshakeTimeout));
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, Milliseconds(kPingInterval));
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC would send even these through $http_proxy.
  if (IsLoopback(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(
      address,
      given.uses_tls() ? grpc::SslCredentials({given.tls_ca, given.tls_key, given.tls_cert})
                       : grpc::InsecureChannelCredentials(),
      arguments);
}

// A proxy resets a stream that has been quiet for too long, or whose server has gone. Only the
// message tells this from an INTERNAL error of the server's own.
bool IsReset(const grpc::Status& status) {
  return status.error_code() == grpc::INTERNAL &&
         absl::StrContains(status.error_message(), "RST_STREAM");
}

// A server that shuts down cancels its calls, and one that dies may leave a stream "removed".
bool IsLostConnection(const grpc::Status& status) {
  return status.error_code() == grpc::UNAVAILABLE || status.error_code() == grpc::CANCELLED ||
         IsReset(status) ||
         (status.error_code() == grpc::UNKNOWN &&
          absl::StartsWith(status.error_message(), "Stream removed"));
}

}  // namespace

Connection::Connection(const std::string& address, Options options)
    : address_(address),
      options_(std::move(options)),
      channel_(OpenChannel(address, options_.credentials)),
      stub_(v1::MotesService::NewStub(channel_)) {}

absl::Status Connection::Call(const Attempt& attempt) {
  if (absl::Status status = CheckToken(address_, options_.credentials); !status.ok()) return status;
  has_connected_ = has_connected_ || Connect();
  while (has_connected_ && !interrupted_.HasBeenNotified()) {
    has_responded_ = false;
    const grpc::Status status = Try(attempt);
    // The reset of a stream that was working is no outage, unless the next attempt fails too.
    if (has_responded_ && IsReset(status)) {
      interrupted_.WaitForNotificationWithTimeout(kPollInterval);
      continue;
    }
    if (!IsLostConnection(status)) {
      NoteResponse();
      return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
    }
    const std::string outage =
        absl::StartsWith(status.error_message(), "the store ") ? status.error_message() : "";
    if (!interrupted_.HasBeenNotified() && !AwaitReturn(outage)) {
      lost_at_.reset();
      if (!outage.empty()) return absl::UnavailableError(outage);
      return absl::UnavailableError(absl::StrCat("lost the server at ", address_));
    }
  }
  if (interrupted_.HasBeenNotified()) return absl::CancelledError("interrupted");
  return absl::UnavailableError(
      absl::StrCat("no server answers at ", address_,
                   options_.credentials.uses_tls()
                       ? " over TLS, or one side does not trust the other's certificate"
                       : ""));
}

void Connection::NoteResponse() {
  if (lost_at_ && options_.on_connection_change) options_.on_connection_change(true);
  lost_at_.reset();
  has_responded_ = true;
}

void Connection::Interrupt() {
  const absl::MutexLock lock(&mutex_);
  if (!interrupted_.HasBeenNotified()) interrupted_.Notify();
  if (current_call_ != nullptr) current_call_->TryCancel();
}

bool Connection::Connect() {
  const absl::Time start = absl::Now();
  while (!channel_->WaitForConnected(absl::ToChronoTime(absl::Now() + kPollInterval))) {
    const absl::Duration waited = absl::Now() - start;
    const bool under_way =
        channel_->GetState(true) != GRPC_CHANNEL_TRANSIENT_FAILURE && waited < kHandshakeTimeout;
    if (interrupted_.HasBeenNotified()) return false;
    if (!under_way && waited >= options_.connect_timeout) return false;
  }
  return true;
}

grpc::Status Connection::Try(const Attempt& attempt) {
  grpc::ClientContext context;
  if (const std::string& token = options_.credentials.token; !token.empty())
    context.AddMetadata("authorization", "Bearer " + token);
  {
    const absl::MutexLock lock(&mutex_);
    if (interrupted_.HasBeenNotified()) return grpc::Status::CANCELLED;
    current_call_ = &context;
  }
  grpc::Status status = attempt(*stub_, context);
  const absl::MutexLock lock(&mutex_);
  current_call_ = nullptr;
  return status;
}

bool Connection::AwaitReturn(const std::string& outage) {
  const bool just_lost = !lost_at_;
  if (just_lost) lost_at_ = absl::Now();
  if (absl::Now() - *lost_at_ >= options_.reconnect_timeout) return false;
  if (just_lost && !outage.empty() && options_.on_outage) {
    options_.on_outage(outage);
  } else if (just_lost && options_.on_connection_change) {
    options_.on_connection_change(false);
  }
  interrupted_.WaitForNotificationWithTimeout(kPollInterval);
  channel_->WaitForConnected(absl::ToChronoTime(absl::Now() + kPollInterval));
  return true;
}

}  // namespace motes::client
