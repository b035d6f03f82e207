// Keeps other servers off a SQLite store. The kernel releases it however the process dies.
//
// On a local disk, flock is independent of the byte-range locks that SQLite takes. NFS implements
// it as a byte-range lock on the whole file, so an exclusive one shuts out the server's own SQLite.
// A server therefore takes it exclusively, which proves that it is alone, and then holds it shared.
// That still refuses any other server, of any release, and fits beside the shared locks that are
// all that SQLite needs on a database in write-ahead-log mode.
#ifndef SERVER_STORE_SQLITE_LOCK_H_
#define SERVER_STORE_SQLITE_LOCK_H_

#include <string>

#include "absl/status/status.h"

namespace motes::server {

class StoreLock {
 public:
  StoreLock() = default;
  StoreLock(const StoreLock&) = delete;
  // Closing a file drops all of the process's byte-range locks on it, so close SQLite first.
  ~StoreLock();

  // Creates the file if need be. SQLite must not have it open.
  absl::Status Acquire(const std::string& path);
  // Lets SQLite lock the file exclusively, as it does to enter write-ahead-log mode and to close.
  void Release() const;

  // The database file, open for reading and writing.
  int file() const { return file_; }

 private:
  int file_ = -1;
};

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_LOCK_H_
