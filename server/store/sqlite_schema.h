// The tables of the SQLite store.
#ifndef SERVER_STORE_SQLITE_SCHEMA_H_
#define SERVER_STORE_SQLITE_SCHEMA_H_

#include <string>

#include "absl/status/status.h"
#include "server/store/sqlite.h"

namespace motes::server {

// Creates the tables in an empty database, or brings an older store's up to date. Leaves a newer
// store, and any other program's database, untouched: FailedPrecondition, naming `path`.
absl::Status PrepareSchema(Sqlite& database, const std::string& path);

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_SCHEMA_H_
