// Job files: a JobSpec in protobuf's JSON mapping.
#ifndef CLIENT_CLI_COMMAND_JOB_FILE_H_
#define CLIENT_CLI_COMMAND_JOB_FILE_H_

#include <string>

#include "absl/status/statusor.h"
#include "motes/v1/spec.pb.h"

namespace motes::cli {

// Takes any encoding that Decode does. A string in place of `model` or `data` is short for
// {"file_name": string}. Errors give the line or the field, but not the file.
absl::StatusOr<v1::JobSpec> ParseJobFile(const std::string& bytes);

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_JOB_FILE_H_
