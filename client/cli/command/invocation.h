// What the command line asks for.
#ifndef CLIENT_CLI_COMMAND_INVOCATION_H_
#define CLIENT_CLI_COMMAND_INVOCATION_H_

#include <limits>
#include <map>
#include <optional>
#include <string>

#include "motes/v1/spec.pb.h"

namespace motes::cli {

inline constexpr int kExitSuccess = 0;
// A failed job or bad input.
inline constexpr int kExitFailure = 1;
inline constexpr int kExitBadUsage = 2;

struct ServerChoice {
  // As given by --server, which overrides the environment.
  std::string address;
  bool local = false;
  // Of a local server.
  std::optional<int> workers;
  std::optional<double> reconnect_seconds;
  bool tls = false;
  bool insecure = false;
  // Paths.
  std::string token_file, tls_ca, tls_cert, tls_key;
};

struct Invocation {
  // "fit", "list" and so on.
  std::string command;
  ServerChoice server;

  std::string model_path;
  std::string data_path;
  std::map<std::string, std::string> file_paths;  // by the names that the model has for them
  std::string job_path;
  std::string job_id;
  std::string archive_path;  // that `export` writes

  // What the flags say of the job. It names no files and holds none.
  v1::JobSpec spec;
  v1::Extension extension;
  std::string request_id;

  bool json = false;
  bool detach = false;
  bool replace = false;  // for `append`
  std::string out_directory;
  // For `watch`: print the events after the given one.
  bool events = false;
  int after_event = 0;
  // For `list`.
  int limit = std::numeric_limits<int>::max();
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_INVOCATION_H_
