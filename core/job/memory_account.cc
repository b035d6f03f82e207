#include "core/job/memory_account.h"

#include <algorithm>
#include <exception>
#include <utility>

namespace motes {
namespace {

// Room for what no estimate covers, and for the unused capacity of growing lists.
constexpr int64_t kLeastMargin = int64_t{24} << 20;

int64_t WithMargin(int64_t bytes) { return bytes + std::max(kLeastMargin, bytes / 16); }

}  // namespace

MemoryAccount::Scope::Scope(MemoryAccount* account, Rule rule)
    : outer_(thread_.account), outer_strict_(thread_.strict) {
  if (outer_ != nullptr) outer_->Add(std::exchange(thread_.pending, 0));
  thread_.account = account;
  thread_.strict = rule == kStrict;
}

MemoryAccount::Scope::~Scope() {
  if (thread_.account != nullptr) thread_.account->Add(std::exchange(thread_.pending, 0));
  thread_.account = outer_;
  thread_.strict = outer_strict_;
}

bool MemoryAccount::Settle(int64_t bytes, bool refusable) {
  MemoryAccount& account = *thread_.account;
  account.Add(std::exchange(thread_.pending, 0));
  if (account.excess() == kNone || !thread_.strict || !refusable || std::uncaught_exceptions() > 0)
    return true;
  account.Add(-bytes);
  return false;
}

void MemoryAccount::Add(int64_t bytes) {
  const int64_t own = bytes_ += bytes, all = budget_.used += bytes;
  if (bytes <= 0 || excess() == kOverLimit) return;
  if (own > peak_) peak_ = own;
  const int64_t most = WithMargin(budget_.limit);
  const bool over_limit = own + inherited_ > most;
  if (!over_limit && (all <= most || own <= WithMargin(reserved_))) return;
  excess_ = over_limit ? kOverLimit : kCrowded;
}

}  // namespace motes
