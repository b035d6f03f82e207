#include "server/jobs/long_turns.h"

#include <algorithm>
#include <map>
#include <string>

#include "absl/strings/str_cat.h"

namespace motes::server {
namespace {

using Clock = RunningTurns::Clock;

constexpr std::chrono::seconds kPositionPause(1);

}  // namespace

void LongTurns::Report() {
  const std::lock_guard lock(mutex_);
  if (crashed_) return;
  Excuse();
  if (Clock::now() - last_shown_ < kPositionPause) return;
  last_shown_ = Clock::now();
  ShowPositions();
}

void LongTurns::Blame() {
  const std::lock_guard lock(mutex_);
  crashed_ = true;
  for (const TurnKey& turn : excused_) store_.queue().Excuse(turn, holder_, false).IgnoreError();
}

// The first death counts in full, so a turn that has met none costs the store nothing.
void LongTurns::Excuse() {
  std::vector<TurnKey> long_turns;
  running_.ForEach([&](const RunningTurns::Entry& entry) {
    if (entry.turn.deaths > 0 && Clock::now() - entry.start > kTimeSlice)
      long_turns.push_back(entry.turn);
  });
  std::erase_if(long_turns, [&](const TurnKey& turn) {
    return std::ranges::count(excused_, turn) == 0 &&
           !store_.queue().Excuse(turn, holder_, true).ok();
  });
  excused_ = std::move(long_turns);
}

void LongTurns::ShowPositions() {
  std::map<std::string, std::pair<TurnKey, std::string>> oldest;  // by job
  running_.ForEach([&](const RunningTurns::Entry& entry) {
    if (entry.rows == 0 || Clock::now() - entry.start < kPositionPause) return;
    oldest.try_emplace(entry.turn.job_id, entry.turn,
                       absl::StrCat("row ", entry.row + 1, " of ", entry.rows.load()));
  });
  for (const auto& [job, shown] : oldest)
    store_.ShowPosition(shown.first, shown.second).IgnoreError();
}

}  // namespace motes::server
