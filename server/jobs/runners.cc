#include "server/jobs/runners.h"

#include <algorithm>
#include <utility>

namespace motes::server {
namespace {

constexpr size_t kMostRunners = 64;

}  // namespace

std::shared_ptr<JobRunner> Runners::Get(const std::string& job_id, int64_t opened,
                                        PreparedJob prepared) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_[job_id];
  if (entry.runner == nullptr || entry.opened != opened)
    entry = {std::make_shared<JobRunner>(std::move(prepared), context_), opened};
  entry.last_use = ++uses_;
  if (entries_.size() > kMostRunners) {
    entries_.erase(std::ranges::min_element(
        entries_, {}, [](const auto& other) { return other.second.last_use; }));
  }
  return entry.runner;
}

void Runners::Forget(const std::string& job_id) {
  const std::lock_guard lock(mutex_);
  entries_.erase(job_id);
}

}  // namespace motes::server
