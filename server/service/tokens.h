// Bearer tokens, each of which names an owner. Their file has a line "OWNER SHA256" for each, and
// is read again whenever it changes. A token is 256 random bits, so its hash needs no salt.
#ifndef SERVER_SERVICE_TOKENS_H_
#define SERVER_SERVICE_TOKENS_H_

#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <tuple>
#include <vector>

#include "absl/status/statusor.h"

namespace motes::server {

// Everyone, on a server without tokens.
inline constexpr char kDefaultOwner[] = "default";

// Makes a token, adds its hash to the file, and returns it.
absl::StatusOr<std::string> AddToken(const std::string& path, const std::string& owner);

// Thread-safe.
class Tokens {
 public:
  static absl::StatusOr<std::unique_ptr<Tokens>> Open(const std::string& path);

  // Takes the value of an Authorization header. Unauthenticated unless it has a known token.
  absl::StatusOr<std::string> OwnerOf(const std::string& authorization);

 private:
  struct Entry {
    std::string owner;
    std::string hash;
  };

  explicit Tokens(std::string path) : path_(std::move(path)) {}

  // Keeps only the sound lines, and returns what is wrong with the first of the others.
  absl::Status Refresh();

  const std::string path_;
  std::mutex mutex_;
  std::tuple<int64_t, int64_t, int64_t, int64_t> version_ = {-1, 0, 0, 0};
  std::vector<Entry> entries_;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_TOKENS_H_
