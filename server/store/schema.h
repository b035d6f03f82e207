// The store's tables.
#ifndef SERVER_STORE_SCHEMA_H_
#define SERVER_STORE_SCHEMA_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "server/store/database.h"

namespace motes::server {

// FailedPrecondition, naming the store, if a newer release wrote it.
absl::Status CheckFormat(int64_t format, const std::string& store);

// Brings the tables of a format up to date, and returns their new format. No tables is format 0.
int64_t Migrate(Transaction& sql, int64_t format);

}  // namespace motes::server

#endif  // SERVER_STORE_SCHEMA_H_
