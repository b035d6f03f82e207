#include "server/rpc/streams.h"

#include <atomic>
#include <optional>
#include <utility>

#include "core/status_macros.h"
#include "proto/pages.h"
#include "server/jobs/contain.h"
#include "server/rpc/status.h"

namespace motes::server {
namespace {

template <typename Reactor>
class Refusal final : public Reactor {
 public:
  explicit Refusal(const absl::Status& error) { this->Finish(ToGrpc(error)); }
  void OnDone() override { delete this; }
};

class UploadStream final : public grpc::ServerReadReactor<v1::UploadDatasetRequest> {
 public:
  UploadStream(grpc::CallbackServerContext& context, v1::UploadDatasetResponse& response,
               Service& service, CallQueue& queue, Upload upload)
      : context_(context),
        response_(response),
        service_(service),
        queue_(queue),
        upload_(std::move(upload)) {
    StartRead(&part_);
  }

  void OnReadDone(bool more) override {
    queue_.Post([this, more] {
      const absl::Status status = Contain([&] { return more ? upload_.Add(part_) : Store(); });
      if (more && status.ok()) return StartRead(&part_);
      Finish(ToGrpc(status));
    });
  }

  void OnDone() override { delete this; }

 private:
  absl::Status Store() {
    if (context_.IsCancelled()) return absl::CancelledError("the upload was cut short");
    ASSIGN_OR_RETURN(response_, service_.UploadDataset(upload_));
    return absl::OkStatus();
  }

  grpc::CallbackServerContext& context_;
  v1::UploadDatasetResponse& response_;
  Service& service_;
  CallQueue& queue_;
  v1::UploadDatasetRequest part_;
  Upload upload_;
};

class ExportStream final : public grpc::ServerWriteReactor<v1::ExportJobResponse> {
 public:
  void Begin(absl::StatusOr<Service::Export> file) {
    if (!file.ok()) return Finish(ToGrpc(file.status()));
    file_ = *std::move(file);
    OnWriteDone(true);
  }

  void OnWriteDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::CANCELLED);
    if (sent_ == file_.bytes.size()) return Finish(grpc::Status::OK);
    part_.set_content(file_.bytes.substr(sent_, kMaxMessageBytes / 2));
    sent_ += part_.content().size();
    StartWrite(&part_);
  }

  void OnDone() override { delete this; }

 private:
  Service::Export file_;
  size_t sent_ = 0;
  v1::ExportJobResponse part_;
};

}  // namespace

grpc::ServerWriteReactor<v1::ExportJobResponse>* StartExport(
    const absl::StatusOr<std::string>& owner, const v1::ExportJobRequest& request, Service& service,
    CallQueue& queue) {
  if (!owner.ok())
    return new Refusal<grpc::ServerWriteReactor<v1::ExportJobResponse>>(owner.status());
  auto* stream = new ExportStream();
  queue.Post(
      [stream, owner = *owner, request, &service] {
        stream->Begin(Contain([&] { return service.ExportJob(owner, request); }));
      },
      *owner);
  return stream;
}

grpc::ServerReadReactor<v1::UploadDatasetRequest>* StartUpload(
    const absl::StatusOr<std::string>& owner, grpc::CallbackServerContext& context,
    v1::UploadDatasetResponse& response, Service& service, CallQueue& queue) {
  absl::StatusOr<Upload> upload = owner.ok() ? service.StartUpload(*owner) : owner.status();
  if (!upload.ok())
    return new Refusal<grpc::ServerReadReactor<v1::UploadDatasetRequest>>(upload.status());
  return new UploadStream(context, response, service, queue, *std::move(upload));
}

// A stream is either asleep or busy: with a step that is queued or running, with a write, or for
// good once finished. Only a step writes or finishes, so the stream cannot be deleted under one.
class WatchStreams::Stream final : public grpc::ServerWriteReactor<v1::WatchJobResponse> {
 public:
  explicit Stream(WatchStreams& streams) : owner_(streams) {}

  absl::Status Open(const std::string& caller, const std::string& authorization,
                    const v1::WatchJobRequest& request) {
    ASSIGN_OR_RETURN(watch_,
                     owner_.service_.WatchJob(caller, authorization, request, [this] { Wake(); }));
    return absl::OkStatus();
  }

  void PostStep() {
    owner_.queue_.Post([this] { Step(); });
  }

  void End() {
    ending_ = true;
    Wake();
  }

  void OnWriteDone(bool ok) override {
    if (!ok) ending_ = true;
    PostStep();
  }

  void OnCancel() override { End(); }

  void OnDone() override {
    watch_.reset();
    {
      const std::lock_guard lock(owner_.mutex_);
      owner_.streams_.erase(this);
    }
    delete this;
  }

 private:
  enum State { kAsleep, kBusy, kBusyAndWoken };

  void Wake() {
    if (state_.exchange(kBusyAndWoken) == kAsleep) PostStep();
  }

  void Step() {
    state_ = kBusy;
    if (ending_) return Finish(ToGrpc(absl::UnavailableError("the server is stopping")));
    if (watch_->done()) return Finish(grpc::Status::OK);
    auto next = Contain([this] { return watch_->Next(); });
    if (!next.ok()) return Finish(ToGrpc(next.status()));
    response_ = *std::move(next);
    if (response_.has_value()) return StartWrite(&*response_);
    if (State busy = kBusy; watch_->done() || !state_.compare_exchange_strong(busy, kAsleep)) {
      PostStep();
    }
  }

  WatchStreams& owner_;
  std::atomic<State> state_ = kBusy;
  std::atomic<bool> ending_ = false;
  std::optional<v1::WatchJobResponse> response_;
  std::unique_ptr<Watch> watch_;
};

grpc::ServerWriteReactor<v1::WatchJobResponse>* WatchStreams::Start(
    const absl::StatusOr<std::string>& owner, const std::string& authorization,
    const v1::WatchJobRequest& request) {
  auto made = std::make_unique<Stream>(*this);
  const absl::Status status =
      owner.ok() ? made->Open(*owner, authorization, request) : owner.status();
  if (!status.ok()) return new Refusal<grpc::ServerWriteReactor<v1::WatchJobResponse>>(status);
  Stream* stream = made.release();
  const std::lock_guard lock(mutex_);
  streams_.insert(stream);
  if (closed_) stream->End();
  stream->PostStep();
  return stream;
}

void WatchStreams::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  for (Stream* stream : streams_) stream->End();
}

}  // namespace motes::server
