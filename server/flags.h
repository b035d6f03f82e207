// The command line of motes-server.
#ifndef SERVER_FLAGS_H_
#define SERVER_FLAGS_H_

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "server/http/server.h"
#include "server/jobs/pool.h"
#include "server/service/limits.h"
#include "server/service/tls.h"

namespace motes::server {

struct Flags {
  std::string listen = "127.0.0.1:50051";
  HttpOptions http = {.address = "127.0.0.1:8080"};
  bool http_given = false;
  std::string health;
  std::string store;
  PoolOptions pool;
  Limits limits;
  TlsFiles tls;
  std::string tokens;
  std::string vector_target;  // empty for the widest
  bool insecure = false;
  bool worker_only = false;
  bool exit_when_idle = false;
  bool exit_with_parent = false;
  std::string log_level = "info";
  // In place of serving.
  std::optional<std::string> new_token;
  std::string probe;
  std::string backup;
};

// Returns the exit status if there is nothing more to do.
std::optional<int> ParseFlags(int argc, char** argv, Flags& flags);

// Refuses to serve other machines without TLS and tokens, unless told to.
absl::Status CheckExposure(const Flags& flags);

}  // namespace motes::server

#endif  // SERVER_FLAGS_H_
