#include "server/jobs/idle_workers.h"

#include <algorithm>
#include <chrono>
#include <exception>
#include <thread>

namespace motes::server {
namespace {

// Longer than the serial part of a large filter's row, and several times the cost of a wake-up.
constexpr std::chrono::microseconds kSpin(200);

}  // namespace

// One call of ParallelFor.
class IdleWorkers::Loan {
 public:
  Loan(int pieces, absl::FunctionRef<void(int, int)> body)
      : body_(body), left_(pieces), back_(pieces) {}

  bool has_pieces() const { return left_ > 0; }

  // Runs one piece, if any is left. Thread 0 is the borrower.
  bool RunPiece(int thread) {
    if (left_-- <= 0) return false;
    try {
      body_(thread == 0 ? front_++ : --back_, thread);
    } catch (...) {
      left_ = 0;
      std::call_once(first_exception_, [this] { exception_ = std::current_exception(); });
    }
    return true;
  }

  void RethrowIfFailed() const {
    if (exception_) std::rethrow_exception(exception_);
  }

  // Changed under the mutex.
  int threads = 1;               // that have taken part
  std::atomic<int> helpers = 0;  // at work now

 private:
  absl::FunctionRef<void(int, int)> body_;
  std::atomic<int> left_;
  int front_ = 0;
  std::atomic<int> back_;
  std::once_flag first_exception_;
  std::exception_ptr exception_;
};

void IdleWorkers::ParallelFor(int pieces, absl::FunctionRef<void(int, int)> body) {
  if (pieces == 1 || workers_ == 1) {
    for (int piece = 0; piece < pieces; ++piece) body(piece, 0);
    return;
  }
  Loan loan(pieces, body);
  {
    const std::lock_guard lock(mutex_);
    loans_.push_back(&loan);
    ++loans_opened_;
  }
  for (int helper = 1; helper < std::min(pieces, workers_); ++helper) called_.notify_one();
  while (loan.RunPiece(0)) {
  }
  {
    const std::lock_guard lock(mutex_);
    std::erase(loans_, &loan);
  }
  const auto all_left = [&] { return loan.helpers == 0; };
  Await(helper_left_, all_left, /*spin=*/true);
  loan.RethrowIfFailed();
}

void IdleWorkers::HelpUntilWoken(uint64_t ticket) {
  while (wakes_ == ticket) {
    const uint64_t opened = loans_opened_;
    bool helped = false;
    while (wakes_ == ticket && Help(ticket)) helped = true;
    const auto called = [&] { return wakes_ != ticket || loans_opened_ != opened; };
    Await(called_, called, /*spin=*/helped);
  }
}

void IdleWorkers::Wake() {
  {
    const std::lock_guard lock(mutex_);
    ++wakes_;
  }
  called_.notify_all();
}

bool IdleWorkers::Help(uint64_t ticket) {
  std::unique_lock lock(mutex_);
  const auto found = std::ranges::find_if(
      loans_, [this](const Loan* loan) { return loan->has_pieces() && loan->threads < workers_; });
  if (found == loans_.end()) return false;
  Loan& loan = **found;
  const int thread = loan.threads++;
  ++loan.helpers;
  lock.unlock();
  while (wakes_ == ticket && loan.RunPiece(thread)) {
  }
  lock.lock();
  --loan.helpers;  // after which the loan may be gone
  helper_left_.notify_all();
  return true;
}

void IdleWorkers::Await(std::condition_variable& signal, absl::FunctionRef<bool()> condition,
                        bool spin) {
  const auto deadline = std::chrono::steady_clock::now() + kSpin;
  while (spin && std::chrono::steady_clock::now() < deadline) {
    if (condition()) return;
    std::this_thread::yield();
  }
  std::unique_lock lock(mutex_);
  signal.wait(lock, condition);
}

}  // namespace motes::server
