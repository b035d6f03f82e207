#include "client/cli/command/job_files.h"

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "client/cli/command/inputs.h"
#include "client/cli/files/output_file.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

std::string FileOf(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored)
             ? (std::filesystem::path(path) / kJobFileName).string()
             : path;
}

}  // namespace

// No id has a dot or a slash, so a path with one is a file even if it is missing.
bool NamesJobFile(const std::string& job) {
  std::error_code ignored;
  return job.find_first_of("./") != std::string::npos ||
         std::filesystem::exists(FileOf(job), ignored);
}

absl::StatusOr<v1::Job> ImportFile(client::Client& client, const std::string& path, bool reuse) {
  const absl::StatusOr<std::string> bytes = ReadWholeFile(FileOf(path));
  if (!bytes.ok()) return bytes.status();
  absl::StatusOr<v1::Job> job = client.Import(*bytes, reuse);
  if (!absl::IsInvalidArgument(job.status())) return job;
  return absl::InvalidArgumentError(
      absl::StrCat(Printable(Decode(FileOf(path))), ": ", job.status().message()));
}

absl::Status ExportFile(client::Client& client, const std::string& job_id,
                        const std::string& path) {
  const absl::StatusOr<std::string> bytes = client.Export(job_id);
  if (!bytes.ok()) return bytes.status();
  OutputFile file(FileOf(path));
  file.Write(*bytes);
  return file.Commit();
}

}  // namespace motes::cli
