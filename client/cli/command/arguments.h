// The commands and their flags.
#ifndef CLIENT_CLI_COMMAND_ARGUMENTS_H_
#define CLIENT_CLI_COMMAND_ARGUMENTS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/command/invocation.h"

namespace motes::cli {

struct ParsedArguments {
  // If not empty, all that was asked for is to print this: help, or the version.
  std::string reply;
  Invocation invocation;
};

// `arguments` leaves out the program's name. Every error is one of usage, and names the flag.
absl::StatusOr<ParsedArguments> ParseArguments(std::vector<std::string> arguments);

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_ARGUMENTS_H_
