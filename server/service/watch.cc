#include "server/service/watch.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/job_state.h"

namespace motes::server {

void Watchers::Notify(const std::string& job_id) {
  const std::lock_guard lock(mutex_);
  for (auto [at, end] = callbacks_.equal_range(job_id); at != end; ++at) at->second();
}

Watch::Watch(const v1::WatchJobRequest& request, std::function<void()> changed, Store& store,
             Watchers& watchers)
    : job_id_(request.job_id()),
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
  ASSIGN_OR_RETURN(EventBatch batch, store_.ReadEvents(job_id_, query_));
  if (query_.after < 0 || query_.after > batch.job.last_event()) {
    return absl::OutOfRangeError(absl::StrCat("after_event is ", query_.after, ", but job ",
                                              job_id_, " has events 1 to ",
                                              batch.job.last_event()));
  }
  query_.after = batch.through;
  done_ = HasEnded(batch.job) && batch.through == batch.job.last_event();
  if (std::exchange(answered_, true) && batch.events.empty()) return std::nullopt;
  v1::WatchJobResponse response;
  for (v1::Event& event : batch.events) *response.add_events() = std::move(event);
  *response.mutable_job() = std::move(batch.job);
  return response;
}

}  // namespace motes::server
