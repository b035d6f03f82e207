// Memory, counted as it is allocated. A job's estimate (Job::task_bytes) only schedules it; this is
// what keeps it to the limit, whatever its method.
//
// A program takes part by calling MemoryAccount::Count from its operator new and operator delete,
// as the server does. Otherwise every account stays empty.
#ifndef CORE_JOB_MEMORY_ACCOUNT_H_
#define CORE_JOB_MEMORY_ACCOUNT_H_

#include <atomic>
#include <cstdint>
#include <cstdlib>

namespace motes {

// What the accounts that are open at one time may hold together.
struct MemoryBudget {
  const int64_t limit;
  std::atomic<int64_t> used = 0;
};

// The bytes that some piece of work has allocated and not freed, on any of its threads. Once it has
// an excess, the work must be given up. Thread-safe.
class MemoryAccount {
 public:
  enum Excess {
    kNone,
    kCrowded,    // it has outgrown what was reserved for it, and other work has the rest
    kOverLimit,  // it would not fit alone
  };

  // Until it is destroyed, the thread counts in `account`, which may be null. In a strict scope, a
  // refusable allocation of an account with an excess throws std::bad_alloc. Code that could not
  // survive that belongs in a lenient one: Abseil's hash tables, gRPC, a database's library.
  class Scope {
   public:
    enum Rule { kLenient, kStrict };

    Scope(MemoryAccount* account, Rule rule);
    // With the thread's present account.
    explicit Scope(Rule rule) : Scope(thread_.account, rule) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    MemoryAccount* outer_;
    bool outer_strict_;
  };

  MemoryAccount(MemoryBudget& budget, int64_t reserved) : budget_(budget), reserved_(reserved) {}
  ~MemoryAccount() { budget_.used -= bytes_; }

  // That of the calling thread; null if it has none.
  static MemoryAccount* Current() { return thread_.account; }

  // Counts an allocation, or with negative `bytes` a release. Returns false, and counts nothing, if
  // the allocation is to fail, which only one that is `refusable` does.
  static bool Count(int64_t bytes, bool refusable) {
    if (thread_.account == nullptr) return true;
    thread_.pending += bytes;
    return std::abs(thread_.pending) < kBatch || Settle(bytes, refusable);
  }

  // What the work holds from before, such as its compiled model. It counts towards the limit of
  // this account alone, since the tasks of a job share it.
  void SetInherited(int64_t bytes) { inherited_ = bytes; }

  int64_t bytes() const { return bytes_; }
  Excess excess() const { return excess_.load(std::memory_order_relaxed); }
  // About the most that it has held, or asked for.
  int64_t peak() const { return peak_; }

 private:
  // A thread keeps smaller changes to itself, so that counting costs it no synchronisation.
  static constexpr int64_t kBatch = 64 << 10;

  struct Thread {
    MemoryAccount* account;
    bool strict;
    int64_t pending;
  };

  static bool Settle(int64_t bytes, bool refusable);
  void Add(int64_t bytes);

  static inline constinit thread_local Thread thread_ = {};

  MemoryBudget& budget_;
  const int64_t reserved_;
  std::atomic<int64_t> inherited_ = 0, bytes_ = 0, peak_ = 0;
  std::atomic<Excess> excess_ = kNone;
};

}  // namespace motes

#endif  // CORE_JOB_MEMORY_ACCOUNT_H_
