#include "server/jobs/running_turns.h"

#include <algorithm>

namespace motes::server {

RunningTurns::Entry& RunningTurns::Add(Turn turn, bool paused) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_.emplace_back(std::move(turn));
  entry.cancelled_ = stopped_;
  entry.paused_ = paused;
  if (paused) entry.since_ = Clock::time_point::min();
  return entry;
}

bool RunningTurns::Remove(const Entry& entry) {
  const std::lock_guard lock(mutex_);
  const bool seated = !entry.paused_;
  entries_.remove_if([&](const Entry& other) { return &other == &entry; });
  return seated;
}

RunningTurns::Usage RunningTurns::Measure(int64_t most) {
  const std::lock_guard lock(mutex_);
  Usage usage;
  for (const Entry& entry : entries_) {
    usage.turns.push_back(entry.turn);
    usage.seated += entry.paused_ ? 0 : 1;
    usage.bytes += std::min(entry.turn.bytes, most);
  }
  return usage;
}

void RunningTurns::ForEach(absl::FunctionRef<void(const Entry&)> visit) {
  const std::lock_guard lock(mutex_);
  for (const Entry& entry : entries_) visit(entry);
}

void RunningTurns::Cancel(absl::FunctionRef<bool(const Turn&)> which) {
  const std::lock_guard lock(mutex_);
  for (Entry& entry : entries_) {
    if (which(entry.turn)) entry.cancelled_ = true;
  }
  changed_.notify_all();
}

void RunningTurns::Stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  for (Entry& entry : entries_) entry.cancelled_ = true;
  changed_.notify_all();
}

RunningTurns::Clock::duration RunningTurns::AwaitSeat(const Entry& entry) {
  const Clock::time_point start = Clock::now();
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return !entry.paused_ || entry.cancelled_; });
  return Clock::now() - start;
}

bool RunningTurns::Overdue() {
  const std::lock_guard lock(mutex_);
  return LongestOverdue() != nullptr;
}

void RunningTurns::Rotate() {
  const std::lock_guard lock(mutex_);
  Entry *overdue = LongestOverdue(), *waiting = Longest(/*paused=*/true);
  if (overdue == nullptr || waiting == nullptr) return;
  Set(*overdue, /*paused=*/true);
  Set(*waiting, /*paused=*/false);
}

bool RunningTurns::GiveSeat() {
  const std::lock_guard lock(mutex_);
  Entry* waiting = Longest(/*paused=*/true);
  if (waiting != nullptr) Set(*waiting, /*paused=*/false);
  return waiting != nullptr;
}

RunningTurns::Entry* RunningTurns::Longest(bool paused) {
  Entry* longest = nullptr;
  for (Entry& entry : entries_) {
    if (entry.paused_ == paused && (longest == nullptr || entry.since_ < longest->since_))
      longest = &entry;
  }
  return longest;
}

RunningTurns::Entry* RunningTurns::LongestOverdue() {
  const auto seated = [](const Entry& entry) { return !entry.paused_; };
  if (std::ranges::count_if(entries_, seated) < seats_) return nullptr;
  Entry* longest = Longest(/*paused=*/false);
  return Clock::now() - longest->since_ > kTimeSlice ? longest : nullptr;
}

void RunningTurns::Set(Entry& entry, bool paused) {
  entry.paused_ = paused;
  entry.since_ = Clock::now();
  changed_.notify_all();
}

}  // namespace motes::server
