// A job's events as server-sent events. Each is a message whose id is its number. An event named
// "job" follows each batch with the job as it stands, and one named "end" closes the stream.

#ifndef SERVER_HTTP_EVENTS_H_
#define SERVER_HTTP_EVENTS_H_

#include <atomic>

#include "absl/status/status.h"
#include "server/http/messages.h"
#include "server/service/service.h"

namespace motes::server {

// Once `closing` is set, the stream ends without "end", so that its client comes back. The service
// and `closing` must outlive the response.
absl::Status StreamEvents(Service& service, const std::atomic<bool>& closing, Exchange& exchange);

}  // namespace motes::server

#endif  // SERVER_HTTP_EVENTS_H_
