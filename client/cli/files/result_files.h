// What --out writes: the result as JSON, and as tidy CSV files.
#ifndef CLIENT_CLI_FILES_RESULT_FILES_H_
#define CLIENT_CLI_FILES_RESULT_FILES_H_

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "motes/v1/result.pb.h"

namespace motes::cli {

// Passes all the draws of a fit, a batch at a time, to its argument.
using DrawSource = std::function<absl::Status(const std::function<void(const v1::Draws&)>&)>;

// Makes the directory, and checks that files can be written there and that none could replace one
// of `inputs`. To be called before the job starts, so that no run is lost to a typing error.
absl::Status PrepareDirectory(const std::filesystem::path& directory, const std::string& job_kind,
                              const std::vector<std::string>& inputs);

// Writes the files that apply to the result, and returns their names. Only a fit reads `draws`.
absl::StatusOr<std::vector<std::string>> WriteResultFiles(const std::filesystem::path& directory,
                                                          const v1::Result& result,
                                                          const DrawSource& draws);

}  // namespace motes::cli

#endif  // CLIENT_CLI_FILES_RESULT_FILES_H_
