// The store's tables.
#ifndef SERVER_STORE_SCHEMA_H_
#define SERVER_STORE_SCHEMA_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "server/store/database.h"

namespace motes::server {

// Marks a SQLite file as a store.
inline constexpr int64_t kApplicationId = 0x4d6f7465;  // "Mote"

// FailedPrecondition, naming the store, if a newer release wrote it.
absl::Status CheckFormat(int64_t format, const std::string& store);

// Brings the tables of a format up to date, and returns their new format. No tables is format 0.
int64_t Migrate(Transaction& sql, int64_t format);

// For a SQLite store that has no room for its migration: makes the tables of a format read as the
// present ones, through temporary views. DropViews must precede any change to the store.
void ViewAsMigrated(Transaction& sql, int64_t format);
void DropViews(Transaction& sql);

}  // namespace motes::server

#endif  // SERVER_STORE_SCHEMA_H_
