// The database for one machine: a SQLite file in write-ahead-log mode, held by one server at a
// time.
#ifndef SERVER_STORE_SQLITE_H_
#define SERVER_STORE_SQLITE_H_

#include <memory>
#include <string>

#include "server/store/database.h"

namespace motes::server {

// Creates the file and its tables if need be; ":memory:" keeps nothing. Refuses, and leaves
// untouched, a file that is in use, from a newer release, or not a store.
absl::StatusOr<std::unique_ptr<Database>> OpenSqlite(const std::string& path);

// Writes a compact copy of the store as it is at one instant, while a server on this machine may be
// using it. `copy` must not exist, and appears only once it is complete and on the disk.
absl::Status BackUpSqlite(const std::string& path, const std::string& copy);

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_H_
