// The private server of --local.
#ifndef CLIENT_CLI_COMMAND_LOCAL_SERVER_H_
#define CLIENT_CLI_COMMAND_LOCAL_SERVER_H_

#include <sys/types.h>

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace motes::cli {

// A motes-server on a free loopback port. Its store is no file that could be left behind, and it
// ends with this object, or with this process however that ends.
class LocalServer {
 public:
  // Runs the motes-server that lies beside this program, or else the one on the PATH, and returns
  // once it listens.
  static absl::StatusOr<std::unique_ptr<LocalServer>> Start(std::optional<int> workers);

  LocalServer(const LocalServer&) = delete;
  LocalServer& operator=(const LocalServer&) = delete;
  ~LocalServer();

  const std::string& address() const { return address_; }

 private:
  explicit LocalServer(pid_t process) : process_(process) {}

  const pid_t process_;
  std::string address_;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_LOCAL_SERVER_H_
