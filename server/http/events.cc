#include "server/http/events.h"

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/json.h"
#include "server/jobs/contain.h"

namespace motes::server {
namespace {

constexpr std::chrono::milliseconds kPause(200);
constexpr int kPausesPerHeartbeat = 50;  // for proxies that drop quiet connections

std::string Format(const v1::WatchJobResponse& batch) {
  std::string text;
  for (const v1::Event& event : batch.events())
    absl::StrAppend(&text, "id: ", event.number(), "\ndata: ", ToJson(event, JsonLayout::kOneLine),
                    "\n");
  return absl::StrCat(text, "event: job\ndata: ", ToJson(batch.job(), JsonLayout::kOneLine), "\n");
}

class Stream {
 public:
  explicit Stream(const std::atomic<bool>& closing) : closing_(closing) {}

  absl::Status Open(Service& service, const Exchange& exchange,
                    const v1::WatchJobRequest& request) {
    const std::string authorization = exchange.request.get_header_value("Authorization");
    ASSIGN_OR_RETURN(watch_,
                     service.WatchJob(exchange.owner, authorization, request, [this] { Wake(); }));
    return Read();
  }

  absl::Status Read() {
    ASSIGN_OR_RETURN(const std::optional<v1::WatchJobResponse> batch, watch_->Next());
    if (batch) {
      unsent_ += Format(*batch);
      news_ = true;  // there may be more
    }
    if (watch_->done()) unsent_ += "event: end\ndata: {}\n\n";
    return absl::OkStatus();
  }

  // Sends what has been read, or else waits a moment for more. False if the client has gone.
  bool Step(httplib::DataSink& sink) {
    if (unsent_.empty()) {
      Wait();
      if (!sink.is_writable()) return false;
    } else if (const std::string text = std::exchange(unsent_, {});
               !sink.write(text.data(), text.size())) {
      return false;
    }
    if (watch_->done() || closing_ ||
        (news_.exchange(false) && !Contain([&] { return Read(); }).ok()))
      sink.done();
    return true;
  }

 private:
  void Wake() {
    const std::lock_guard lock(mutex_);
    news_ = true;
    changed_.notify_one();
  }

  void Wait() {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_for(lock, kPause, [&] { return news_.load(); }) &&
        ++pauses_ % kPausesPerHeartbeat == 0)
      unsent_ = ":\n\n";
  }

  const std::atomic<bool>& closing_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<bool> news_ = false;
  int64_t pauses_ = 0;
  std::string unsent_ = "retry: 1000\n\n";
  std::unique_ptr<Watch> watch_;  // last, since it calls Wake
};

}  // namespace

absl::Status StreamEvents(Service& service, const std::atomic<bool>& closing, Exchange& exchange) {
  v1::WatchJobRequest request;
  RETURN_IF_ERROR(ReadMessage(exchange, request));
  if (const std::string last = exchange.request.get_header_value("Last-Event-ID"); !last.empty()) {
    int64_t number = 0;
    if (!absl::SimpleAtoi(last, &number))
      return absl::InvalidArgumentError("Last-Event-ID must be an event's number");
    request.set_after_event(number);
  }
  const auto stream = std::make_shared<Stream>(closing);
  RETURN_IF_ERROR(stream->Open(service, exchange, request));
  exchange.response.status = 200;
  exchange.response.set_chunked_content_provider(
      "text/event-stream",
      [stream](size_t /*offset*/, httplib::DataSink& sink) { return stream->Step(sink); });
  return absl::OkStatus();
}

}  // namespace motes::server
