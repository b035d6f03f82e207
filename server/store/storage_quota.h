// The most that each owner may keep in the store: datasets, and the specs, logs, saved states and
// results of jobs. Thread-safe.
//
// Counting takes time in proportion to the owner's jobs. Between counts, this process therefore
// adds up what it writes, and counts again only when that could pass the limit or a second has
// gone. What other processes write in that second may exceed the limit.
#ifndef SERVER_STORE_STORAGE_QUOTA_H_
#define SERVER_STORE_STORAGE_QUOTA_H_

#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "server/store/database.h"

namespace motes::server {

class StorageQuota {
 public:
  // 0 is no limit. Call before sharing the quota.
  void set_limit(int64_t mib) { limit_mib_ = mib; }

  // Call once a transaction has added at most `bytes` to what the owner keeps. If that passes the
  // limit, this deletes datasets of the owner's that no job uses, oldest first. ResourceExhausted
  // if that is not enough, and the transaction must then be rolled back.
  absl::Status Check(Transaction& sql, const std::string& owner, int64_t bytes, absl::Time now);

 private:
  struct Estimate {
    int64_t bytes = 0;
    absl::Time counted = absl::InfinitePast();
  };

  int64_t limit_mib_ = 0;
  std::mutex mutex_;
  std::map<std::string, Estimate> estimates_;
};

}  // namespace motes::server

#endif  // SERVER_STORE_STORAGE_QUOTA_H_
