// What the calls that make or change a job share.
#ifndef SERVER_SERVICE_REQUESTS_H_
#define SERVER_SERVICE_REQUESTS_H_

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "proto/pages.h"
#include "server/service/digest.h"
#include "server/store/store.h"

namespace motes::server {

// What leaves room in a response for the rest of a job, and in a provenance for the defaults.
inline constexpr size_t kMaxSpecBytes = kMaxMessageBytes * 3 / 4;

// A job with a new id, and the kind and the names of the spec.
absl::StatusOr<v1::Job> NewJob(const std::string& owner, const v1::JobSpec& spec);

// A newer client's setting must not be ignored in silence.
template <typename Request>
absl::Status RefuseUnknownFields(const Request& request) {
  Request known = request;
  known.DiscardUnknownFields();
  if (known.ByteSizeLong() == request.ByteSizeLong()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the request has a setting that this server does not know; it may be older than the client");
}

template <typename Request>
absl::StatusOr<RequestKey> KeyOf(const std::string& owner, const Request& request) {
  constexpr size_t kMaxRequestIdBytes = 128;
  if (request.request_id().empty()) return RequestKey{};
  if (request.request_id().size() > kMaxRequestIdBytes) {
    return absl::InvalidArgumentError("request_id is longer than 128 characters");
  }
  return RequestKey{owner, request.request_id(), Fingerprint(request)};
}

}  // namespace motes::server

#endif  // SERVER_SERVICE_REQUESTS_H_
