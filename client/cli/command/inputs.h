// From the files and flags of a command to the job that they describe.
#ifndef CLIENT_CLI_COMMAND_INPUTS_H_
#define CLIENT_CLI_COMMAND_INPUTS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/command/invocation.h"
#include "motes/v1/spec.pb.h"

namespace motes::cli {

struct Inputs {
  // Holds the files' bytes as they are, for the server to decode. For `check` it has no kind.
  v1::JobSpec spec;
  // Every file that was read.
  std::vector<std::string> paths;
};

// Reads each file once from start to end, so it may be a pipe; "-" is standard input. A model or
// data that a job file gives by name alone is looked for relative to the job file.
absl::StatusOr<Inputs> ReadInputs(const Invocation& invocation);

absl::StatusOr<std::string> ReadWholeFile(const std::string& path);

// Reads a JobSpec in protobuf's JSON mapping, in any encoding that Decode takes. A string in place
// of `model`, `data` or one of `files` is short for {"file_name": string}. Errors give the line or
// the field, but not the file.
absl::StatusOr<v1::JobSpec> ParseJobFile(const std::string& bytes);

// Whether the command takes the rows of standard input as they come, so that ReadInputs leaves
// them.
bool StreamsRows(const Invocation& invocation);

// "fit", "filter" and so on; empty if the spec has no kind.
std::string KindOf(const v1::JobSpec& spec);

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_INPUTS_H_
