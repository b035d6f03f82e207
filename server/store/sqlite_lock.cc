#include "server/store/sqlite_lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "absl/strings/str_cat.h"

namespace motes::server {

StoreLock::~StoreLock() {
  if (file_ >= 0) close(file_);
}

absl::Status StoreLock::Acquire(const std::string& path) {
  if (file_ < 0) file_ = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (file_ < 0) {
    return absl::FailedPreconditionError(
        absl::StrCat("cannot open the store ", path, ": ", std::strerror(errno)));
  }
  if (flock(file_, LOCK_EX | LOCK_NB) == 0 && flock(file_, LOCK_SH | LOCK_NB) == 0)
    return absl::OkStatus();
  if (errno == EWOULDBLOCK) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the store ", path, " is in use by another server; stop it, or choose another --store"));
  }
  return absl::FailedPreconditionError(
      absl::StrCat("cannot lock the store ", path, ": ", std::strerror(errno),
                   "; choose a --store on a local disk, or in PostgreSQL"));
}

void StoreLock::Release() const {
  if (file_ >= 0) flock(file_, LOCK_UN);
}

}  // namespace motes::server
