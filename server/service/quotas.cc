#include "server/service/quotas.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes::server {
namespace {

constexpr int kFullUploadsAtOnce = 4;

}  // namespace

Quotas::Stream::~Stream() {
  const std::lock_guard lock(quotas_.mutex_);
  --use_.streams;
  use_.bytes -= bytes_;
}

absl::Status Quotas::Stream::Grow(int64_t bytes) {
  const std::lock_guard lock(quotas_.mutex_);
  use_.bytes += bytes;
  RETURN_IF_ERROR(CheckDatasetSize(bytes_ += bytes, quotas_.limits_));
  const int64_t most_mib = kFullUploadsAtOnce * quotas_.limits_.upload_mib;
  if (use_.bytes <= most_mib << 20) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("your uploads under way hold more than ", most_mib,
                   " MiB; send them one by one, or raise the server's --max-upload"));
}

absl::Status Quotas::CountRequest(const std::string& owner) {
  const std::lock_guard lock(mutex_);
  Use& use = uses_[owner];
  const auto now = std::chrono::steady_clock::now();
  const std::chrono::duration<double> pause = now - std::exchange(use.last_request, now);
  use.requests = std::max(0.0, use.requests - pause.count() * limits_.requests_a_second);
  if (use.requests + 1 > limits_.requests_a_second) {
    return absl::ResourceExhaustedError(
        absl::StrCat("you have made more than ", limits_.requests_a_second,
                     " requests in a second; slow down, or raise the server's --max-request-rate"));
  }
  ++use.requests;
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Quotas::Stream>> Quotas::OpenStream(const std::string& owner) {
  const std::lock_guard lock(mutex_);
  Use& use = uses_[owner];
  if (use.streams >= limits_.streams) {
    return absl::ResourceExhaustedError(
        absl::StrCat("you have ", limits_.streams,
                     " watches and uploads open; close some, or raise the server's --max-streams"));
  }
  auto stream = std::make_unique<Stream>(*this, use);
  ++use.streams;
  return stream;
}

}  // namespace motes::server
