// The database for several machines. Its tables are in the schema "motes". A connection that is
// lost, silent or read-only is made again when next needed, to whichever host then takes writes.
#ifndef SERVER_STORE_POSTGRES_H_
#define SERVER_STORE_POSTGRES_H_

#include <memory>
#include <string>

#include "absl/time/time.h"
#include "server/store/database.h"

namespace motes::server {

bool IsPostgresUrl(const std::string& text);

// Creates the tables if need be, and refuses those of a newer release. If this process stalls in a
// transaction for longer than `timeout`, the database rolls that back, so that others can go on.
// A transaction that sends a large value gets more time, in proportion to its size.
// Unavailable means that trying again may help, which is not so for a wrong password or name.
absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const std::string& url,
                                                       absl::Duration timeout);

}  // namespace motes::server

#endif  // SERVER_STORE_POSTGRES_H_
