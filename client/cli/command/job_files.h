// A job's file, which may stand wherever its id does.
#ifndef CLIENT_CLI_COMMAND_JOB_FILES_H_
#define CLIENT_CLI_COMMAND_JOB_FILES_H_

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "motes/client.h"

namespace motes::cli {

// What --out calls it.
inline constexpr char kJobFileName[] = "job.motes";

// Whether a JOB is the path of a file, or of a directory that has kJobFileName.
bool NamesJobFile(const std::string& job);

absl::StatusOr<v1::Job> ImportFile(client::Client& client, const std::string& path, bool reuse);
absl::Status ExportFile(client::Client& client, const std::string& job_id, const std::string& path);

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_JOB_FILES_H_
