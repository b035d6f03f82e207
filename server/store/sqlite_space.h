// The disk space of a SQLite store: what is set aside for a full disk, and what is given back.
#ifndef SERVER_STORE_SQLITE_SPACE_H_
#define SERVER_STORE_SQLITE_SPACE_H_

#include <cstdint>
#include <string>

namespace motes::server {

// A file beside the store that does nothing but take up space. It stays when the process ends,
// since opening the store needs room too. Not thread-safe.
//
// A commit goes to SQLite's write-ahead log, and a checkpoint later copies it into the database. If
// the disk has no room for that copy, the log can never be emptied, and nothing more can be
// written, not even a deletion. The reserve is therefore kept as large as the log, plus a margin
// for one batch of a deletion. Unlike a look at the free space, it also holds against disk quotas
// and other programs.
class DiskReserve {
 public:
  // `database` is the path of the file, with symbolic links resolved.
  explicit DiskReserve(const std::string& database)
      : path_(database + "-reserve"), log_path_(database + "-wal") {}

  // Fits the reserve to the log's present size. False if the disk lacks the room, and it then holds
  // what there is.
  bool Hold();
  void Release();

  int64_t LogBytes() const;

 private:
  const std::string path_;
  const std::string log_path_;
  int64_t held_ = 0;
};

// Returns the free pages of an open database file to the file system, as holes. Unlike VACUUM, this
// needs no room, and unlike auto_vacuum it works on any existing file. It does nothing where the
// file system has no holes; SQLite uses those pages again in either case.
//
// Requires an empty write-ahead log and SQLite's write lock, so that the file alone is the
// database.
void PunchFreePages(int file);

}  // namespace motes::server

#endif  // SERVER_STORE_SQLITE_SPACE_H_
