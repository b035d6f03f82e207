// Deletes jobs and datasets in transactions of bounded size. A deletion needs room in the
// database's log for every page that it changes, and a full disk has little to offer.
#ifndef SERVER_STORE_DELETION_H_
#define SERVER_STORE_DELETION_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/store/database.h"

namespace motes::server {

// `find` locks a row of `jobs` and returns its key, or else returns 0, which makes this false. The
// job vanishes in the first transaction. If a later one fails, DeleteOldJob finishes the work.
absl::StatusOr<bool> DeleteFoundJob(Database& database,
                                    absl::FunctionRef<int64_t(Transaction&)> find);

// Deletes one job that ended before `time`, or whose deletion was interrupted. False if there is
// none.
absl::StatusOr<bool> DeleteOldJob(Database& database, absl::Time time);

// Deletes the datasets that no job uses and that were last stored before `time`, or before
// `incomplete_time` if their upload never ended.
absl::Status DeleteOldDatasets(Database& database, absl::Time time, absl::Time incomplete_time);

}  // namespace motes::server

#endif  // SERVER_STORE_DELETION_H_
