#include "server/service/stored_log.h"

#include "core/status_macros.h"

namespace motes::server {

absl::Status StoredLog::ScanAll(uint32_t kinds, Visit visit) const {
  for (EventQuery query = {.kinds = kinds};;) {
    ASSIGN_OR_RETURN(const EventBatch batch, store_.ReadEvents(id_, query));
    if (round_.value_or(batch.round) != batch.round)
      return absl::AbortedError("job " + id_ + " has just gone on; ask again once it has ended");
    for (const v1::Event& event : batch.events) visit(event);
    if (batch.through == batch.job.last_event()) return absl::OkStatus();
    query.after = batch.through;
  }
}

absl::StatusOr<std::vector<v1::Event>> StoredLog::Appended() const {
  std::vector<v1::Event> events;
  RETURN_IF_ERROR(
      Scan(v1::Event::kAppended, [&](const v1::Event& event) { events.push_back(event); }));
  return events;
}

}  // namespace motes::server
