// A job's events as server-sent events. Each is a message whose id is its number. An event named
// "job" follows each batch with the job as it stands, and one named "end" closes the stream.

#ifndef SERVER_HTTP_EVENTS_H_
#define SERVER_HTTP_EVENTS_H_

#include <atomic>

#include "absl/status/status.h"
#include "server/http/messages.h"
#include "server/service/service.h"

namespace motes::server {

// Thread-safe. Must outlive the responses that it starts.
class EventStreams {
 public:
  explicit EventStreams(Service& service) : service_(service) {}

  absl::Status Start(Exchange& exchange);

  // Ends them all without "end", so that their clients come back.
  void Close() { closed_ = true; }

 private:
  class Stream;

  Service& service_;
  std::atomic<bool> closed_ = false;
};

}  // namespace motes::server

#endif  // SERVER_HTTP_EVENTS_H_
