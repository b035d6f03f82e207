// A command's token and certificates, from its flags or else from the environment.
#ifndef CLIENT_CLI_COMMAND_CREDENTIALS_H_
#define CLIENT_CLI_COMMAND_CREDENTIALS_H_

#include "absl/status/statusor.h"
#include "client/cli/command/invocation.h"
#include "motes/client_options.h"

namespace motes::cli {

// None for a private server.
absl::StatusOr<client::Credentials> ReadCredentials(const ServerChoice& server);

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_CREDENTIALS_H_
