// One owner's datasets. Owners share none, so that none can learn what another has stored.
#ifndef SERVER_STORE_DATASETS_H_
#define SERVER_STORE_DATASETS_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/store/database.h"
#include "server/store/storage_quota.h"

namespace motes::server {

class Datasets {
 public:
  Datasets(Database& database, StorageQuota& quota, std::string owner, absl::Time now)
      : database_(database), quota_(quota), owner_(std::move(owner)), now_(now) {}

  // `id` is a hash of the content, so that storing it again only puts off its expiry.
  absl::Status Put(const std::string& id, std::string_view content) const;
  absl::StatusOr<std::string> Read(const std::string& id) const;

 private:
  absl::Status PutParts(int64_t dataset, std::string_view content) const;

  Database& database_;
  StorageQuota& quota_;
  std::string owner_;
  absl::Time now_;
};

}  // namespace motes::server

#endif  // SERVER_STORE_DATASETS_H_
