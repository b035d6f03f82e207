// The store for one machine: a SQLite file in write-ahead-log mode, held by one server at a time.
#ifndef SERVER_STORE_SQLITE_STORE_H_
#define SERVER_STORE_SQLITE_STORE_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/time/clock.h"
#include "server/store/store.h"

namespace motes::server {

// Creates the file if need be; ":memory:" makes a store that keeps nothing. Refuses a file that is
// in use, from a newer release, or not a store. `clock` stamps the jobs.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(
    const std::string& path, std::function<absl::Time()> clock = absl::Now);

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_STORE_H_
