#include "server/service/watch.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/job_state.h"

namespace motes::server {

void Watchers::Notice(const Change& change) {
  if (change.kind == Change::kClaimed) return;
  const std::lock_guard lock(mutex_);
  auto [at, end] = change.kind == Change::kUnknown ? std::pair(callbacks_.begin(), callbacks_.end())
                                                   : callbacks_.equal_range(change.job_id);
  for (; at != end; ++at) at->second();
}

Watch::Watch(std::string owner, const v1::WatchJobRequest& request, std::function<void()> changed,
             std::function<bool()> authorized, Store& store, Watchers& watchers,
             std::unique_ptr<Quotas::Stream> quota)
    : owner_(std::move(owner)),
      authorized_(std::move(authorized)),
      quota_(std::move(quota)),
      job_id_(request.job_id()),
      store_(store),
      watchers_(watchers),
      query_{.after = request.after_event()} {
  if (request.progress_only()) {
    query_.kinds &=
        ~(KindBit(v1::Event::kRows) | KindBit(v1::Event::kEstimates) | KindBit(v1::Event::kDraws));
  }
  const std::lock_guard lock(watchers_.mutex_);
  callback_ = watchers_.callbacks_.emplace(job_id_, std::move(changed));
}

Watch::~Watch() {
  const std::lock_guard lock(watchers_.mutex_);
  watchers_.callbacks_.erase(callback_);
}

absl::StatusOr<std::optional<v1::WatchJobResponse>> Watch::Next() {
  // The tokens' file may only be half written. A client that comes back learns for certain.
  if (!authorized_()) return absl::UnavailableError("the watch's token is no longer known");
  ASSIGN_OR_RETURN(EventBatch batch, store_.ReadEvents(job_id_, query_));
  if (batch.job.owner() != owner_) return NoSuchJob(job_id_);
  if (query_.after < 0 || query_.after > batch.job.last_event()) {
    return absl::OutOfRangeError(absl::StrCat("after_event is ", query_.after, ", but job ",
                                              job_id_, " has events 1 to ",
                                              batch.job.last_event()));
  }
  query_.after = batch.through;
  done_ = HasEnded(batch.job) && batch.through == batch.job.last_event();
  const std::string& position = batch.job.progress().position();
  const bool moved = std::exchange(position_, position) != position;
  if (std::exchange(answered_, true) && batch.events.empty() && !moved) return std::nullopt;
  v1::WatchJobResponse response;
  for (v1::Event& event : batch.events) *response.add_events() = std::move(event);
  *response.mutable_job() = std::move(batch.job);
  return response;
}

}  // namespace motes::server
