#include "server/service/tokens.h"

#include <fcntl.h>
#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "server/jobs/log.h"
#include "server/service/digest.h"

namespace motes::server {
namespace {

constexpr size_t kHashLength = 64;

bool IsOwner(const std::string& name) {
  return !name.empty() && name.size() <= 64 && std::ranges::all_of(name, [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-' || c == '@';
  });
}

bool IsHash(const std::string& text) {
  return text.size() == kHashLength && std::ranges::all_of(text, absl::ascii_isxdigit);
}

absl::Status FileError(const char* action, const std::string& path) {
  return absl::FailedPreconditionError(
      absl::StrCat("cannot ", action, " the tokens in ", path, ": ", std::strerror(errno)));
}

// Whether the file is one of the copies that systemd's LoadCredential makes as a service starts.
bool IsSystemdCredential(const std::string& path) {
  const char* directory = std::getenv("CREDENTIALS_DIRECTORY");
  return directory != nullptr && *directory != '\0' &&
         path.starts_with(absl::StrCat(directory, "/"));
}

}  // namespace

absl::StatusOr<std::string> AddToken(const std::string& path, const std::string& owner) {
  if (!IsOwner(owner))
    return absl::InvalidArgumentError(
        "an owner's name has 1 to 64 letters, digits and any of . _ - @");
  std::array<char, 32> secret{};
  if (RAND_bytes(reinterpret_cast<unsigned char*>(secret.data()), secret.size()) != 1)
    return absl::InternalError("the system gives no random numbers");
  std::string token = "motes_" + absl::BytesToHexString({secret.data(), secret.size()});
  const int file = open(path.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  if (file < 0) return FileError("add to", path);
  const absl::Cleanup closing = [file] { close(file); };
  char last = 0;
  const bool mid_line = pread(file, &last, 1, lseek(file, 0, SEEK_END) - 1) == 1 && last != '\n';
  const std::string line = absl::StrCat(mid_line ? "\n" : "", owner, " ", Sha256(token), "\n");
  if (write(file, line.data(), line.size()) != std::ssize(line) || fsync(file) != 0)
    return FileError("add to", path);
  return token;
}

absl::StatusOr<std::unique_ptr<Tokens>> Tokens::Open(const std::string& path) {
  std::unique_ptr<Tokens> tokens(new Tokens(path));
  RETURN_IF_ERROR(tokens->Refresh());
  if (IsSystemdCredential(path)) {
    LogWarning(absl::StrCat(path,
                            " is a copy that systemd never updates, so a revoked token works until "
                            "the next restart; give --tokens the original file instead"));
  }
  if (!tokens->entries_.empty()) return tokens;
  return absl::FailedPreconditionError(
      absl::StrCat(path, " has no tokens; add one with --new-token OWNER"));
}

absl::StatusOr<std::string> Tokens::OwnerOf(const std::string& authorization) {
  constexpr absl::string_view kScheme = "bearer ";
  if (!absl::StartsWithIgnoreCase(authorization, kScheme)) {
    return absl::UnauthenticatedError(
        "this server needs a token: set MOTES_TOKEN, or send the header 'Authorization: Bearer "
        "TOKEN'");
  }
  const std::string hash =
      Sha256(std::string(absl::StripAsciiWhitespace(authorization.substr(kScheme.size()))));
  const std::lock_guard lock(mutex_);
  if (const absl::Status status = Refresh(); !status.ok()) LogError(std::string(status.message()));
  const Entry* found = nullptr;
  for (const Entry& entry : entries_) {
    if (CRYPTO_memcmp(entry.hash.data(), hash.data(), kHashLength) == 0) found = &entry;
  }
  if (found != nullptr) return found->owner;
  return absl::UnauthenticatedError(
      "this server does not know the token; ask its operator for one");
}

absl::Status Tokens::Refresh() {
  struct stat about {};
  stat(path_.c_str(), &about);
  const decltype(version_) now = {about.st_ino, about.st_size, about.st_ctim.tv_sec,
                                  about.st_ctim.tv_nsec};
  if (now == version_) return absl::OkStatus();
  entries_.clear();
  std::ifstream file(path_);
  if (!file) return FileError("read", path_);
  version_ = now;
  absl::Status status;
  std::string line;
  for (int number = 1; std::getline(file, line); ++number) {
    const std::vector<std::string> words =
        absl::StrSplit(line.substr(0, line.find('#')), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.size() == 2 && IsOwner(words[0]) && IsHash(words[1])) {
      entries_.push_back({words[0], absl::AsciiStrToLower(words[1])});
    } else if (!words.empty()) {
      // The line is not shown, since it may hold a token.
      status.Update(
          absl::InvalidArgumentError(absl::StrCat(path_, ":", number,
                                                  ": expected an owner's name and the SHA-256 of a "
                                                  "token; --new-token OWNER writes such a line")));
    }
  }
  return status;
}

}  // namespace motes::server
